import { createHash } from 'node:crypto'
import { smbiosUuid, uuidText } from '../boot/client-ids.js'
import { isLinkLocal, macInAddress, type Ipv6 } from '../net/ipv6.js'
import { colonHex, type Mac } from '../net/mac.js'
import { uint16Bytes } from './codec.js'
import { DuidType } from './constants.js'

/** All that tells who a client is. DHCPv6 has no field for the MAC. */
export interface Identity {
  /** The best guess, by which a machine with no record is known. */
  mac: Mac | undefined
  /** Those to look for in the store. The asking NIC's are first: a DUID may hold another NIC's. */
  macs: Mac[]
  /** The SMBIOS UUID in both byte orders, the likelier first. */
  uuids: string[]
}

const ETHERNET = 1
const MAC_BYTES = 6
const UUID_BYTES = 16
const LINK_LAYER_OFFSETS = new Map<number, number>([
  [DuidType.linkLayerAndTime, 8],
  [DuidType.linkLayer, 4],
])

/** Why a client has no record and no journal. NetworkManager's defaults make such a client. */
export const SHOWS_NO_MAC =
  'its DUID and its link-local address hold no MAC, so no record or metadata can be found for it: set its client to a link-layer DUID'

interface Clues {
  duid: Buffer | undefined
  /** The address that the client sent from. */
  source: Ipv6
  /** Option 79 of the relay next to the client (RFC 6939). */
  fromRelay: Buffer | undefined
  fromIpxe: boolean
}

export function identify({ duid, source, fromRelay, fromIpxe }: Clues): Identity {
  const relayed = fromRelay && ethernetAddress(fromRelay.subarray(0, 2), fromRelay.subarray(2))
  const linkLayer = duid && linkLayerAddressIn(duid)
  const stated = linkLayer && ethernetAddress(duid.subarray(2, 4), linkLayer)
  const derived = isLinkLocal(source) ? macInAddress(source) : undefined
  const uuids = duid ? uuidsIn(duid) : []
  return {
    mac: relayed ?? stated ?? derived,
    macs: [relayed, derived, stated].filter((mac) => mac !== undefined),
    uuids: fromIpxe ? uuids.reverse() : uuids,
  }
}

/** The hardware address in a DUID of type 1 or 3. */
export function linkLayerAddressIn(duid: Buffer): Buffer | undefined {
  const offset = LINK_LAYER_OFFSETS.get(duid.readUInt16BE())
  return offset === undefined ? undefined : duid.subarray(offset)
}

function ethernetAddress(type: Buffer, address: Buffer): Mac | undefined {
  const fits = address.length === MAC_BYTES && type.readUInt16BE() === ETHERNET
  return fits && address.some((byte) => byte !== 0) ? colonHex(address) : undefined
}

/** EDK2 copies SMBIOS's bytes, and iPXE puts them in network order. */
function uuidsIn(duid: Buffer): string[] {
  const bytes = duid.subarray(2)
  if (duid.readUInt16BE() !== DuidType.uuid || bytes.length !== UUID_BYTES) return []
  // SMBIOS writes all zeros or all ones where there is no UUID.
  if ([0, 0xff].some((blank) => bytes.every((byte) => byte === blank))) return []
  return [smbiosUuid(bytes), uuidText(bytes)]
}

/**
 * Our own DUID follows from our address, as option 54 does in DHCPv4. So it needs no storage to
 * outlive a restart, and replicas behind one address share it.
 */
export function serverDuid(address: Ipv6): Buffer {
  const uuid = createHash('sha256').update(`aglet ${address}`).digest().subarray(0, UUID_BYTES)
  // Version 8 and the variant of RFC 9562.
  uuid.writeUInt8(0x80 | (uuid.readUInt8(6) & 0x0f), 6)
  uuid.writeUInt8(0x80 | (uuid.readUInt8(8) & 0x3f), 8)
  return Buffer.concat([uint16Bytes(DuidType.uuid), uuid])
}
