import { messageOf } from '../../events/bus.js'
import type { Verdict } from './booter.js'

export interface CacheLimits {
  /** How long each kind of verdict is used again. */
  keepMs: Record<Verdict['status'], number>
  maxKept: number
  maxInFlight: number
  now: () => number
}

// Long enough to cover a client's burst of packets, and short enough that a reboot sees a change.
const DEFAULT_LIMITS: CacheLimits = {
  keepMs: { boot: 5000, unknown: 2000, unusable: 2000, unavailable: 1000 },
  maxKept: 4096,
  maxInFlight: 256,
  now: () => performance.now(),
}

/** Stands between the packets and a remote source, so that each question is asked once. */
export class VerdictCache {
  readonly #limits: CacheLimits
  /** Oldest first. */
  readonly #kept = new Map<string, { verdict: Verdict; expires: number }>()
  readonly #inFlight = new Map<string, Promise<Verdict>>()

  constructor(limits: Partial<CacheLimits> = {}) {
    this.#limits = { ...DEFAULT_LIMITS, ...limits }
  }

  /** A rejection of `ask` becomes `unavailable`, with its message as the reason. */
  answer(question: string, ask: () => Promise<Verdict>): Verdict | Promise<Verdict> {
    const { now, maxInFlight } = this.#limits
    const kept = this.#kept.get(question)
    if (kept && kept.expires > now()) return kept.verdict
    const running = this.#inFlight.get(question)
    if (running) return running
    // No queue: clients ask again, and a queue would fill with those that have given up.
    if (this.#inFlight.size >= maxInFlight)
      return { status: 'unavailable', reason: `${maxInFlight} requests already await an answer` }
    const asked = ask()
      .catch((error: unknown): Verdict => ({ status: 'unavailable', reason: messageOf(error) }))
      .then((verdict) => {
        this.#inFlight.delete(question)
        this.#keep(question, verdict)
        return verdict
      })
    this.#inFlight.set(question, asked)
    return asked
  }

  #keep(question: string, verdict: Verdict): void {
    const { now, keepMs, maxKept } = this.#limits
    this.#kept.delete(question)
    for (const [oldest, { expires }] of this.#kept) {
      if (expires > now() && this.#kept.size < maxKept) break
      this.#kept.delete(oldest)
    }
    this.#kept.set(question, { verdict, expires: now() + keepMs[verdict.status] })
  }
}
