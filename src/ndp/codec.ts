import { macBytes, type Mac } from '../net/mac.js'

/** Offsets in the IPv6 header. */
const IP = { bytes: 40, payloadLength: 4, nextHeader: 6, hopLimit: 7, source: 8, destination: 24 }
const ICMPV6 = 58
const SOLICITATION = 133
const ADVERTISEMENT = 134
const ADVERTISEMENT_BYTES = 16
/** RFC 4861, section 6.1: only a packet that crossed no router counts. */
const ON_LINK_HOP_LIMIT = 255

type RouterMessage =
  | { kind: 'solicitation'; source: Buffer }
  /** `empty` is the form that we send, which offers nothing and so is no router's. */
  | { kind: 'advertisement'; empty: boolean }

export function decode(packet: Buffer): RouterMessage | undefined {
  if (packet.length < IP.bytes + 8 || packet[IP.nextHeader] !== ICMPV6) return undefined
  if (packet[IP.hopLimit] !== ON_LINK_HOP_LIMIT) return undefined
  const body = packet.subarray(IP.bytes, IP.bytes + packet.readUInt16BE(IP.payloadLength))
  if (body[0] === ADVERTISEMENT)
    return { kind: 'advertisement', empty: body.subarray(4).every((byte) => byte === 0) }
  // A solicitation from `::` can be answered only by multicast, which every host would hear.
  const isLinkLocal = packet.readUInt16BE(IP.source) === 0xfe80
  if (body[0] !== SOLICITATION || !isLinkLocal) return undefined
  return { kind: 'solicitation', source: Buffer.from(packet.subarray(IP.source, IP.destination)) }
}

/** An advertisement with router lifetime 0, no flags and no prefix: "there is no IPv6 here". */
export function encodeEmptyAdvertisement(from: Mac, destination: Buffer): Buffer {
  const packet = Buffer.alloc(IP.bytes + ADVERTISEMENT_BYTES)
  packet[0] = 0x60
  packet.writeUInt16BE(ADVERTISEMENT_BYTES, IP.payloadLength)
  packet[IP.nextHeader] = ICMPV6
  packet[IP.hopLimit] = ON_LINK_HOP_LIMIT
  packet.set(linkLocalAddress(from), IP.source)
  packet.set(destination, IP.destination)
  packet[IP.bytes] = ADVERTISEMENT
  packet.writeUInt16BE(checksum(packet), IP.bytes + 2)
  return packet
}

/** RFC 4291, appendix A. */
function linkLocalAddress(mac: Mac): Buffer {
  const bytes = macBytes(mac)
  const identifier = [
    bytes.readUInt8() ^ 2,
    ...bytes.subarray(1, 3),
    0xff,
    0xfe,
    ...bytes.subarray(3),
  ]
  return Buffer.from([0xfe, 0x80, 0, 0, 0, 0, 0, 0, ...identifier])
}

/** RFC 8200, section 8.1: the addresses, the length and the protocol count too. */
function checksum(packet: Buffer): number {
  let sum = packet.length - IP.bytes + ICMPV6
  for (let offset = IP.source; offset < packet.length; offset += 2)
    sum += packet.readUInt16BE(offset)
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16)
  return ~sum & 0xffff
}
