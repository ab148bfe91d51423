import type { Holder, Pool } from './leases.js'

/** A holder in one pool. A pool goes by its first address, which outlasts a reload. */
export interface Claimant {
  holderId: string
  poolStart: string
}

export function claimantOf({ ranges }: Pool, { id }: Holder): Claimant {
  return { holderId: id, poolStart: ranges[0]?.first ?? '' }
}

/** One value for each claimant. Joining the two parts into a key would cost more than the look-up. */
export class ByClaimant<Value> {
  readonly #pools = new Map<string, Map<string, Value>>()

  get({ poolStart, holderId }: Claimant): Value | undefined {
    return this.#pools.get(poolStart)?.get(holderId)
  }

  set({ poolStart, holderId }: Claimant, value: Value): void {
    const holders = this.#pools.get(poolStart)
    if (holders) holders.set(holderId, value)
    else this.#pools.set(poolStart, new Map([[holderId, value]]))
  }

  delete({ poolStart, holderId }: Claimant): void {
    const holders = this.#pools.get(poolStart)
    holders?.delete(holderId)
    if (holders?.size === 0) this.#pools.delete(poolStart)
  }
}
