/** By code, in the order that they stand in the packet. A Map will do. */
export interface Options extends Iterable<[number, Buffer]> {
  get(code: number): Buffer | undefined
  has(code: number): boolean
  set(code: number, value: Buffer): Options
  delete(code: number): void
  keys(): Iterable<number>
  forEach(visit: (value: Buffer, code: number) => void): void
}

/** A packet has about a dozen options, and a Map is built anew at its fifth entry and its ninth. */
export class OptionList implements Options {
  readonly #codes: number[] = []
  readonly #values: Buffer[] = []
  /** A bit for each code, modulo 32. It spares most searches for an option that is absent. */
  #seen = 0

  get(code: number): Buffer | undefined {
    const index = this.#indexOf(code)
    return index < 0 ? undefined : this.#values[index]
  }

  has(code: number): boolean {
    return this.#indexOf(code) >= 0
  }

  set(code: number, value: Buffer): this {
    const index = this.#indexOf(code)
    if (index >= 0) {
      this.#values[index] = value
    } else {
      this.#codes.push(code)
      this.#values.push(value)
      this.#seen |= bitOf(code)
    }
    return this
  }

  delete(code: number): void {
    const index = this.#indexOf(code)
    if (index < 0) return
    this.#codes.splice(index, 1)
    this.#values.splice(index, 1)
  }

  keys(): readonly number[] {
    return this.#codes
  }

  forEach(visit: (value: Buffer, code: number) => void): void {
    const codes = this.#codes
    for (let index = 0; index < codes.length; index++)
      visit(this.#values[index] as Buffer, codes[index] as number)
  }

  *[Symbol.iterator](): Generator<[number, Buffer]> {
    for (const [index, code] of this.#codes.entries()) yield [code, this.#values[index] as Buffer]
  }

  #indexOf(code: number): number {
    if ((this.#seen & bitOf(code)) === 0) return -1
    const codes = this.#codes
    let index = codes.length - 1
    while (index >= 0 && codes[index] !== code) index--
    return index
  }
}

function bitOf(code: number): number {
  return 1 << (code % 32)
}
