import { familyOf } from '../config/address-range.js'
import { isoTimeWriter } from '../events/iso-time.js'
import { textAt, valueAt } from '../hardware/stores/kubernetes/json.js'
import { isIpv4 } from '../net/ipv4.js'
import { parseIpv6 } from '../net/ipv6.js'
import type { Holder, Lease } from './leases.js'
import type { RowFormat } from './table.js'

/** An address's last lease. It stays after it expires, so that its holder can come back to it. */
export interface LeaseRow extends Lease {
  /** The holder found the address in use, and nobody gets it until `expires`. */
  declined: boolean
}

export function inForce({ expires }: Lease, now: number): boolean {
  return expires === undefined || expires > now
}

export function isHeldBy(holder: Holder, row: LeaseRow | undefined): row is LeaseRow {
  return row !== undefined && !row.declined && row.holder.id === holder.id
}

export function isOpenTo(holder: Holder, row: LeaseRow | undefined, now: number): boolean {
  return row === undefined || !inForce(row, now) || isHeldBy(holder, row)
}

export function ended(row: LeaseRow | undefined): LeaseRow | undefined {
  const now = Date.now()
  return row && inForce(row, now) ? { ...row, expires: now } : row
}

/** A holder has one address of each family on a network. */
export function isReplacedBy({ address, network }: Lease, other: Lease): boolean {
  return (
    other.address !== address &&
    other.network === network &&
    familyOf(other.address) === familyOf(address)
  )
}

/** Leases without an end go by address, so that every replica puts them in one order. */
export function latestFirst(a: Lease, b: Lease): number {
  const later = (b.expires ?? Number.MAX_SAFE_INTEGER) - (a.expires ?? Number.MAX_SAFE_INTEGER)
  return later || (a.address < b.address ? -1 : 1)
}

const isoTime = isoTimeWriter()

export const LEASE_ROWS: RowFormat<LeaseRow> = {
  write: ({ network, holder, expires, declined }) => ({
    network,
    mac: holder.mac,
    id: holder.id === holder.mac ? undefined : holder.id,
    hostname: holder.hostname,
    client: holder.client,
    recorded: holder.recorded || undefined,
    expires: expires === undefined ? undefined : isoTime(expires),
    declined: declined || undefined,
  }),

  read(address, json) {
    const network = textAt(json, 'network')
    const mac = textAt(json, 'mac')
    const id = textAt(json, 'id') ?? mac
    const until = textAt(json, 'expires')
    const expires = until === undefined ? undefined : Date.parse(until)
    if (network === undefined || id === undefined || Number.isNaN(expires)) return undefined
    if (!isIpv4(address) && parseIpv6(address) === undefined) return undefined
    const recorded = valueAt(json, 'recorded') === true || undefined
    const [hostname, client] = [textAt(json, 'hostname'), textAt(json, 'client')]
    const holder = { id, mac, hostname, client, recorded }
    return { address, network, holder, expires, declined: valueAt(json, 'declined') === true }
  },
}
