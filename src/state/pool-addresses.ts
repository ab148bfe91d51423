import {
  addressText,
  addressValue,
  familyOf,
  type AddressRange,
  type Family,
} from '../config/address-range.js'
import { ipv4FromNumber, ipv4ToNumber } from '../net/ipv4.js'

/** A larger pool, such as an IPv6 /64, uses only its first addresses. That bounds what a flood can cost. */
export const MAX_POOL_SIZE = 2 ** 18

/** IPv4's are numbers: each bigint is an allocation. */
type Value = number | bigint

interface Span {
  first: Value
  last: Value
  size: number
}

const numbered = new WeakMap<readonly AddressRange[], PoolAddresses>()

/** A pool's addresses, numbered from 0 through its ranges. */
export class PoolAddresses {
  readonly size: number
  readonly #family: Family
  readonly #spans: Span[] = []

  static of(ranges: readonly AddressRange[]): PoolAddresses {
    let addresses = numbered.get(ranges)
    if (!addresses) numbered.set(ranges, (addresses = new PoolAddresses(ranges)))
    return addresses
  }

  private constructor(ranges: readonly AddressRange[]) {
    this.#family = familyOf(ranges[0]?.first ?? '')
    this.size = 0
    for (const range of ranges) {
      const first = addressValue(range.first)
      const size = Math.min(Number(addressValue(range.last) - first) + 1, MAX_POOL_SIZE - this.size)
      const last = first + BigInt(size - 1)
      this.#spans.push(
        this.#family === 4
          ? { first: Number(first), last: Number(last), size }
          : { first, last, size },
      )
      this.size += size
    }
  }

  has(address: string): boolean {
    if (familyOf(address) !== this.#family) return false
    const value = this.#family === 4 ? ipv4ToNumber(address) : addressValue(address)
    return this.#spans.some(({ first, last }) => value >= first && value <= last)
  }

  at(index: number): string {
    let offset = index
    for (const { first, size } of this.#spans) {
      if (offset < size)
        return typeof first === 'number'
          ? ipv4FromNumber(first + offset)
          : addressText(first + BigInt(offset), 6)
      offset -= size
    }
    throw new RangeError(`a pool of ${this.size} has no address number ${index}`)
  }
}
