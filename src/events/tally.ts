/** Stands for every source that came after a tally was full. */
export const OTHER_SOURCES = 'other sources'

/**
 * Counts what each source does in one period, so that a noisy one uses up only its own share. It
 * runs no timer, and allocates only for a source that is new in the period.
 */
export class Tally {
  readonly #periodMs: number
  readonly #maxSources: number
  readonly #counts = new Map<string, number>()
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
    const name = this.nameOf(source)
    const count = (this.#counts.get(name) ?? 0) + amount
    this.#counts.set(name, count)
    return count
  }

  /** The name under which `source` counts. Addresses and MACs can be made up without end. */
  nameOf(source: string): string {
    return this.#counts.size < this.#maxSources || this.#counts.has(source) ? source : OTHER_SOURCES
  }
}
