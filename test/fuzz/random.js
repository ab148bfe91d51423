/** Marsaglia's xorshift32: one seed gives one sequence, on any machine. */
export class Random {
  #state

  constructor(seed) {
    // Neighbouring seeds would start alike, and a state of 0 would stay 0.
    this.#state = Math.imul(seed ^ 0x5bd1e995, 0x9e3779b1) || 1
  }

  below(limit) {
    this.#state ^= this.#state << 13
    this.#state ^= this.#state >>> 17
    this.#state ^= this.#state << 5
    return Math.floor(((this.#state >>> 0) / 2 ** 32) * limit)
  }

  pick(items) {
    return items[this.below(items.length)]
  }
}
