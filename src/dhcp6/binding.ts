import { isIpv6, type Ipv6 } from '../net/ipv6.js'
import type { Leases, Pool } from '../state/leases.js'
import { INFINITY } from './constants.js'
import type { Finding, Terms } from './terms.js'

const MAX_TRIES = 3

/** A client's address, or why it has none. */
export type Binding =
  | { address: Ipv6 }
  | ({
      address?: undefined
      /** Set where our own trouble is the cause. */ isPassing?: true
    } & Finding)

/** The address that the client has now, with no promise made. */
export function boundAddress({ supply, holder }: Terms, leases: Leases): Ipv6 | undefined {
  if (supply.kind === 'pool') return leases.heldBy(supply.pool, holder)?.address
  return supply.kind === 'reservation' ? supply.address : undefined
}

export function offerAddress({ supply, holder }: Terms, leases: Leases, wanted?: Ipv6): Binding {
  if (supply.kind !== 'pool') return supply
  const address = leases.offer(supply.pool, holder, wanted)
  return address === undefined ? exhausted(supply.pool, leases) : { address }
}

/** Resolves once the lease is durable. Unlike DHCPv4, a reply may give another address than was asked. */
export async function commitAddress(
  terms: Terms,
  leases: Leases,
  wanted?: Ipv6,
  triesLeft = MAX_TRIES - 1,
): Promise<Binding> {
  const { supply, holder, lifetimes } = terms
  const offer = offerAddress(terms, leases, wanted)
  if (supply.kind === 'reservation') {
    // The record may have got its address only after a pool lease.
    for (const { address } of leases.ofHolder(holder.id))
      if (isIpv6(address)) void leases.release(holder, address)
  }
  if (supply.kind !== 'pool' || offer.address === undefined) return offer
  const seconds = lifetimes.valid === INFINITY ? undefined : lifetimes.valid
  const grant = await leases.grant(supply.pool, holder, offer.address, seconds)
  // Another replica, or another of the machine's clients, was storing a lease at the same moment.
  const lostRace =
    grant.status === 'granted'
      ? grant.lease.holder.client !== holder.client
      : grant.status === 'taken'
  if (lostRace && triesLeft > 0) return commitAddress(terms, leases, wanted, triesLeft - 1)
  if (grant.status === 'granted') return offer
  return grant.status === 'taken'
    ? { outcome: 'refused', reason: `${offer.address} has just gone to another machine` }
    : { outcome: 'no-address', reason: `No new lease is given. ${grant.reason}`, isPassing: true }
}

function exhausted({ network }: Pool, { unavailable }: Leases): Binding {
  if (unavailable !== undefined)
    return { outcome: 'no-address', reason: unavailable, isPassing: true }
  return {
    outcome: 'no-address',
    reason: `The IPv6 pool of the network ${network} is full, so new machines get no address. Widen it, shorten its leases, or free addresses with "aglet leases release".`,
  }
}
