/** Addresses travel as dotted strings with no leading zeros, so equal addresses are equal strings. */
export type Ipv4 = string

export const ANY_ADDRESS = '0.0.0.0'
export const BROADCAST_ADDRESS = '255.255.255.255'

export interface Subnet {
  address: Ipv4
  mask: Ipv4
}

const OCTET = '(?:25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)'
const DOTTED_QUAD = new RegExp(`^(?:${OCTET}\\.){3}${OCTET}$`)
const DOT = 0x2e
const ZERO = 0x30

/** Leading zeros do not count: some programs read them as octal and some as decimal. */
export function isIpv4(text: string): boolean {
  return DOTTED_QUAD.test(text)
}

export function ipv4ToNumber(address: Ipv4): number {
  let value = 0
  let octet = 0
  for (let index = 0; index < address.length; index++) {
    const code = address.charCodeAt(index)
    if (code === DOT) {
      value = (value << 8) | octet
      octet = 0
    } else {
      octet = octet * 10 + code - ZERO
    }
  }
  return ((value << 8) | octet) >>> 0
}

/** The last address made, for each value of a hash. Most packets name the same few: ours, and a relay's. */
const recentValues = new Int32Array(256)
const recentAddresses = Array.from(recentValues, (): Ipv4 => ANY_ADDRESS)

export function ipv4FromNumber(value: number): Ipv4 {
  if (value === 0) return ANY_ADDRESS
  const slot = (value ^ (value >>> 8) ^ (value >>> 24)) & 255
  if (recentValues[slot] !== (value | 0)) {
    recentValues[slot] = value
    recentAddresses[slot] =
      `${value >>> 24}.${(value >>> 16) & 255}.${(value >>> 8) & 255}.${value & 255}`
  }
  return recentAddresses[slot] ?? ANY_ADDRESS
}

export function readIpv4(bytes: Buffer, offset = 0): Ipv4 {
  return ipv4FromNumber(bytes.readUInt32BE(offset))
}

export function ipv4Bytes(...addresses: Ipv4[]): Buffer {
  const bytes = Buffer.allocUnsafe(addresses.length * 4)
  addresses.forEach((address, index) => bytes.writeUInt32BE(ipv4ToNumber(address), index * 4))
  return bytes
}

export function maskOfPrefix(prefixLength: number): Ipv4 {
  return ipv4FromNumber(prefixLength === 0 ? 0 : -1 << (32 - prefixLength))
}

export function prefixOfMask(mask: Ipv4): number {
  return Math.clz32(~ipv4ToNumber(mask))
}

export function isMask(text: string): boolean {
  return isIpv4(text) && maskOfPrefix(prefixOfMask(text)) === text
}

export function networkAddress({ address, mask }: Subnet): Ipv4 {
  return ipv4FromNumber(ipv4ToNumber(address) & ipv4ToNumber(mask))
}

export function formatCidr(subnet: Subnet): string {
  return `${networkAddress(subnet)}/${prefixOfMask(subnet.mask)}`
}

export function inSubnet(address: Ipv4, subnet: Subnet): boolean {
  return ((ipv4ToNumber(address) ^ ipv4ToNumber(subnet.address)) & ipv4ToNumber(subnet.mask)) === 0
}

/** False for a subnet's own address and its broadcast address. A /31 has neither (RFC 3021). */
export function isHostOf({ address, mask }: Subnet): boolean {
  const hostBits = ~ipv4ToNumber(mask)
  const host = ipv4ToNumber(address) & hostBits
  return prefixOfMask(mask) >= 31 || (host !== 0 && host !== hostBits)
}

export function isLoopback(address: string): boolean {
  return address.startsWith('127.') || address === '::1'
}

/** A dual-stack listener reports IPv4 peers as `::ffff:a.b.c.d`. */
export function unmapIpv4(address: string): string {
  return address.replace(/^::ffff:(?=\d+\.)/i, '')
}
