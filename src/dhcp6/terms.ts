import { createHash } from 'node:crypto'
import type { DhcpOutcome } from '../events/events.js'
import type { Machine } from '../hardware/machine.js'
import type { Ipv6 } from '../net/ipv6.js'
import { colonHex } from '../net/mac.js'
import type { Datagram } from '../net/udp.js'
import type { Holder, Pool } from '../state/leases.js'
import type { Lifetimes } from './associations.js'
import { INFINITY } from './constants.js'
import { mainAssociation, type Request } from './request.js'

export interface Finding {
  outcome: DhcpOutcome
  reason: string
}

/** What a client should boot, or why there is nothing. */
export type UrlChoice = Finding & { url?: string }

/** Where a client's address comes from, or why it gets none. */
export type Supply =
  | { kind: 'reservation'; address: Ipv6 }
  | { kind: 'pool'; pool: Pool }
  | ({ kind: 'none' } & Finding)

/** What we would give a client, whichever message it sent. */
export interface Terms {
  /** The address by which the client knows us. */
  server: Ipv6
  holder: Holder
  supply: Supply
  lifetimes: Lifetimes
  /** Whether an address would work where the client is. */
  fitsLink: (address: Ipv6) => boolean
  preference?: number | undefined
  nameServers?: readonly Ipv6[] | undefined
  domainSearch?: readonly string[] | undefined
  fqdn?: string | undefined
  bootUrl?: string | undefined
}

/** With no terms, the client gets no answer. */
export interface Verdict extends Finding {
  terms?: Terms
  machine?: Machine | undefined
  /** Set unless the store says that it has no record. */
  known?: boolean
}

/** Decides who is served and what they boot. It knows nothing of the exchange of messages. */
export type Policy = (request: Request, datagram: Datagram) => Verdict | Promise<Verdict>

/** RFC 8415, section 21.4, recommends these shares of the preferred lifetime. */
export function lifetimesOf(valid: number, preferred = valid): Lifetimes {
  const share = (part: number): number =>
    preferred === INFINITY ? INFINITY : Math.max(1, Math.floor(preferred * part))
  return { valid, preferred, renew: share(0.5), rebind: share(0.8) }
}

/** Firmware, iPXE and the system each have a DUID of their own, and only the MAC gives them one lease. */
export function holderOf(request: Request, machine?: Machine): Holder {
  const mac = machine?.mac ?? request.mac
  const duid = colonHex(request.duid ?? Buffer.alloc(0))
  // It is stored with each lease, and need only tell one machine's clients apart.
  const client = createHash('sha256')
    .update(`${duid} ${mainAssociation(request)?.id ?? ''}`)
    .digest('hex')
    .slice(0, 8)
  return { id: mac ?? duid, mac, hostname: machine?.hostname, client }
}
