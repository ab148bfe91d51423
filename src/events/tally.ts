import { TextMap } from './text-map.js'

/** Stands for every source that came after a tally was full. */
export const OTHER_SOURCES = 'other sources'

/**
 * Counts what each source does in one period, so that a noisy one uses up only its own share. It
 * runs no timer, and allocates only for a source that is new in the period.
 */
export class Tally {
  readonly #periodMs: number
  readonly #maxSources: number
  readonly #counts = new TextMap<{ count: number }>()
  #endsAt = 0

  constructor(periodMs: number, maxSources: number) {
    this.#periodMs = periodMs
    this.#maxSources = maxSources
  }

  /** Returns the source's count in this period, with `amount` in it. */
  add(source: string, amount = 1): number {
    const now = performance.now()
    if (now >= this.#endsAt) {
      this.#counts.clear()
      this.#endsAt = now + this.#periodMs
    }
    let counted = this.#counts.get(source)
    if (!counted) {
      const name = this.nameOf(source)
      counted = this.#counts.get(name)
      if (!counted) this.#counts.set(name, (counted = { count: 0 }))
    }
    return (counted.count += amount)
  }

  /** The name under which `source` counts. Addresses and MACs can be made up without end. */
  nameOf(source: string): string {
    return this.#counts.size < this.#maxSources || this.#counts.has(source) ? source : OTHER_SOURCES
  }
}
