import type { ServerContext } from '../boot/context.js'
import type { Monitor } from '../boot/monitor.js'
import type { Mac } from '../net/mac.js'
import { droppedByPort } from '../net/udp-drops.js'
import { poolUse } from '../state/reports.js'
import { Journal } from '../telemetry/journal/journal.js'
import { BootMetrics } from '../telemetry/metrics/boots.js'
import { levelsText } from '../telemetry/metrics/levels.js'
import { TrafficMetrics } from '../telemetry/metrics/traffic.js'
import { destinationOf } from '../telemetry/traces/destination.js'
import type { Tracing } from '../telemetry/traces/tracing.js'
import { surroundingsOf } from './surroundings.js'

const STORE_CHECK_MS = 1000

/** What only the daemon knows. */
export interface Watched {
  /** The client of each download under way. */
  downloads(): { tftp: string[]; http: string[] }
  /** The port of each UDP service. */
  udpPorts(): [service: string, port: number][]
}

/** Wires up the journal, the metrics and the traces. */
export class Monitoring implements Monitor {
  readonly journal: Journal
  phase: 'starting' | 'serving' | 'draining' | 'stopping' = 'starting'
  readonly #context: Pick<ServerContext, 'site' | 'store' | 'state' | 'bus'>
  readonly #watched: Watched
  readonly #traffic = new TrafficMetrics()
  readonly #boots: BootMetrics
  readonly #storeCheck = setInterval(() => this.#staleSeconds(), STORE_CHECK_MS).unref()
  #staleSince: number | undefined
  #tracing: Tracing | undefined

  constructor(context: ServerContext, watched: Watched) {
    const { site, bus } = context
    this.#context = context
    this.#watched = watched
    const around = surroundingsOf(context, {
      patienceMs: site.settings['stall-timeout'],
      downloading: () => new Set(Object.values(watched.downloads()).flat()),
    })
    this.journal = new Journal(bus, around)
    this.#boots = new BootMetrics(this.journal)
    bus.subscribe((event) => this.#traffic.count(event))
  }

  /** Loads OpenTelemetry only where a collector is named. */
  async startTracing(): Promise<void> {
    const { site, bus } = this.#context
    const { 'otel-endpoint': endpoint, 'otel-insecure': insecure } = site.settings
    const destination = destinationOf({ endpoint, insecure }, process.env)
    if (!destination) return
    const { Tracing } = await import('../telemetry/traces/tracing.js')
    this.#tracing = await Tracing.start(destination, this.journal, bus)
  }

  traceparentOf(mac: Mac): string | undefined {
    if (!this.#tracing) return undefined
    // The DISCOVER that opens the trace may have come in this same turn.
    this.#context.bus.flush()
    return this.#tracing.boots.traceparentOf(mac)
  }

  /** A stale store still serves its last good records, so it is ready. */
  whyNotReady(): string | undefined {
    if (this.phase !== 'serving') return `Aglet is ${this.phase}.`
    const { store, state } = this.#context
    if (store.status().state === 'loading')
      return "The hardware store has not loaded. Aglet's log says why."
    // Without the shared key, we could neither sign URLs nor follow another replica's.
    const lacksKey = state.shared && !state.existingSigningKey()
    return state.unavailable !== undefined || lacksKey
      ? "The state has not loaded. Aglet's log says why."
      : undefined
  }

  isStale(): boolean {
    const { store, state } = this.#context
    return store.status().state === 'stale' || state.shared?.isStale === true
  }

  async metrics(): Promise<string> {
    const drops = await droppedByPort()
    const { kind, records, badRecords = 0 } = this.#context.store.status()
    const { tftp, http } = this.#watched.downloads()
    const ports = this.#watched.udpPorts().filter(([, port]) => drops.has(port))
    const levels = levelsText({
      ready: this.whyNotReady() === undefined,
      store: { kind, records, badRecords, staleSeconds: this.#staleSeconds() },
      pools: poolUse(this.#context.state.leases, this.#context.site.networks),
      // One of them is this scrape.
      downloads: { tftp: tftp.length, http: Math.max(http.length - 1, 0) },
      droppedPackets: new Map(ports.map(([service, port]) => [service, drops.get(port) ?? 0])),
      failedTraceExports: this.#tracing?.failedExports ?? 0,
    })
    return this.#traffic.text() + this.#boots.text() + levels
  }

  async stop(): Promise<void> {
    clearInterval(this.#storeCheck)
    this.journal.close()
    await this.#tracing?.stop()
  }

  #staleSeconds(): number {
    const now = performance.now()
    const isCurrent = this.#context.store.status().state === 'current'
    this.#staleSince = isCurrent ? undefined : (this.#staleSince ?? now)
    return (now - (this.#staleSince ?? now)) / 1000
  }
}
