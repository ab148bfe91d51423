import { setTimeout as sleep } from 'node:timers/promises'
import { UserError } from '../../config/errors.js'
import type { KubernetesChoice } from '../../config/store-choice.js'
import { messageOf, type EventBus } from '../../events/bus.js'
import { KubernetesApi } from '../../hardware/stores/kubernetes/api.js'
import { readCredentials } from '../../hardware/stores/kubernetes/credentials.js'
import { Follower } from '../../hardware/stores/kubernetes/follower.js'
import { Health, type Wording } from '../../hardware/stores/kubernetes/health.js'
import type { Mac } from '../../net/mac.js'
import { Discoveries } from '../discoveries.js'
import type { Leases } from '../leases.js'
import { PoolLeases } from '../pool-leases.js'
import type { Shared } from '../shared.js'
import type { State } from '../state.js'
import { briefly } from './briefly.js'
import { ConfigMaps } from './config-maps.js'
import { BOARDS, BOOTED, DISCOVERED, INSTALLED, LEASES, SERVERS, SIGHTINGS } from './layouts.js'
import { KubernetesNotes } from './notes.js'
import { configMapsIn } from './resources.js'
import { sharedSigningKey } from './signing-key.js'
import { KubernetesTable } from './table.js'

const KEY_RETRY_MS = 1000

const WORDING: Wording = {
  name: 'state',
  items: 'ConfigMaps',
  whileLoading: 'Pools and boot-once machines wait until the state is read.',
  whileStale:
    'The state is stale: new leases and installs that run once may fail, and reservations keep working.',
}

/** State that replicas share: tables in ConfigMaps, and the signing key in a Secret. */
export class KubernetesState implements State {
  readonly leases: Leases
  readonly discovered: Discoveries
  readonly shared: Shared
  readonly #api: KubernetesApi
  readonly #namespace: string
  readonly #bus: EventBus
  readonly #configMaps: ConfigMaps
  readonly #installed: KubernetesTable<string>
  readonly #tables: { settled(): Promise<void> }[]
  readonly #closing = new AbortController()
  #health: Health | undefined
  #follower: Follower | undefined
  #key: Buffer | undefined
  #keyFault = 'The signing key has not been read from Kubernetes yet.'

  /** Fails for credentials that cannot be read. Go on with `follow` or `readOnce`. */
  static async open(choice: KubernetesChoice, bus: EventBus): Promise<KubernetesState> {
    const credentials = await readCredentials(choice)
    const namespace = choice.namespace ?? (credentials.namespace || 'default')
    return new KubernetesState(new KubernetesApi(choice, credentials, bus), namespace, bus)
  }

  private constructor(api: KubernetesApi, namespace: string, bus: EventBus) {
    this.#api = api
    this.#namespace = namespace
    this.#bus = bus
    this.#configMaps = new ConfigMaps(api, configMapsIn(namespace))
    // A command follows nothing, and has just read it all.
    const isCurrent = (): boolean => (this.#health?.state ?? 'current') === 'current'
    const cluster = {
      configMaps: this.#configMaps,
      unavailable: () => this.unavailable,
      isCurrent,
      closing: this.#closing.signal,
      warn: (message: string) => bus.notice('warn', message),
    }
    const leases = new KubernetesTable(LEASES, cluster)
    const discovered = new KubernetesTable(DISCOVERED, cluster)
    this.#installed = new KubernetesTable(INSTALLED, cluster)
    const notes = {
      booted: new KubernetesNotes(BOOTED, cluster),
      boards: new KubernetesNotes(BOARDS, cluster),
      sightings: new KubernetesNotes(SIGHTINGS, cluster),
      servers: new KubernetesNotes(SERVERS, cluster),
    }
    this.#tables = [leases, discovered, this.#installed, ...Object.values(notes)]
    this.shared = {
      ...notes,
      get isStale() {
        return !isCurrent()
      },
      lookForLease: (address) => briefly(leases.catchUp(address)),
      confirmMark: (mac) => this.#installed.catchUp(mac),
    }
    this.leases = new PoolLeases(leases, 'by-holder')
    this.discovered = new Discoveries(discovered)
  }

  /** For the daemon: keeps in step from now on, and never waits for the API. */
  follow(): void {
    const [api, bus, mirror] = [this.#api, this.#bus, this.#configMaps]
    const health = (this.#health = new Health(bus, WORDING))
    const resource = configMapsIn(this.#namespace)
    this.#follower = new Follower({ api, resource, mirror, health, bus })
    Promise.all([this.#follower.run(), this.#fetchKey()]).catch((error: unknown) =>
      bus.fault('following the state in Kubernetes', error),
    )
  }

  /** For a command, which needs no key. Rejects with a UserError. */
  async readOnce(): Promise<void> {
    try {
      await this.#configMaps.replace(this.#api.list(configMapsIn(this.#namespace)))
      if (this.unavailable !== undefined) throw new Error(this.unavailable)
    } catch (error) {
      this.#api.close()
      throw new UserError(messageOf(error))
    }
  }

  get place(): string {
    return `the namespace ${this.#namespace}`
  }

  get unavailable(): string | undefined {
    if (this.#health?.state === 'loading') return 'The state has not been read from Kubernetes yet.'
    return this.#configMaps.formatFault
  }

  signingKey(): Buffer {
    if (!this.#key) throw new UserError(this.#keyFault)
    return this.#key
  }

  existingSigningKey(): Buffer | undefined {
    return this.#key
  }

  installedProfile(mac: Mac): string | undefined {
    return this.#installed.rows().get(mac)
  }

  async markInstalled(mac: Mac, profile: string): Promise<void> {
    await this.#installed.update(mac, () => profile)
  }

  async reset(mac: Mac): Promise<boolean> {
    let hadMark = false
    await this.#installed.update(mac, (profile) => {
      hadMark ||= profile !== undefined
      return undefined
    })
    return hadMark
  }

  async close(): Promise<void> {
    // Against an API that is gone, the last writes would only hold up the exit.
    if (this.#health?.state !== 'stale')
      await Promise.all(this.#tables.map((table) => table.settled()))
    this.#closing.abort()
    this.#follower?.stop()
    this.#api.close()
  }

  async #fetchKey(): Promise<void> {
    const { signal } = this.#closing
    while (!this.#key && !signal.aborted) {
      try {
        this.#key = await sharedSigningKey(this.#api, this.#namespace)
      } catch (error) {
        this.#onKeyFault(messageOf(error))
        await sleep(KEY_RETRY_MS, undefined, { signal }).catch(() => undefined)
      }
    }
  }

  #onKeyFault(fault: string): void {
    // Whatever stops the ConfigMaps too has been told already.
    if (this.#health?.state !== 'current' || this.#closing.signal.aborted) return
    if (fault !== this.#keyFault)
      this.#bus.notice('error', `${fault} Until then, no file of a profile is served.`)
    this.#keyFault = fault
  }
}
