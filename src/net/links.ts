import { networkInterfaces, type NetworkInterfaceInfo } from 'node:os'
import { inSubnet, isLoopback, type Ipv4, type Subnet } from './ipv4.js'
import { inSubnet6, isIpv6, isLinkLocal, parseIpv6, type Subnet6 } from './ipv6.js'
import type { Mac } from './mac.js'

/** One of this host's network interfaces. */
export interface Link {
  name: string
  /** The kernel's interface index; 0 where the platform does not tell. */
  index: number
  mtu: number
  /** The primary address comes first. */
  addresses: readonly Subnet[]
  /** Link-local ones too. Only an IPv6 socket fills this in. */
  ipv6?: readonly Subnet6[]
}

export const ETHERNET_MTU = 1500

/** Listing interfaces is too slow for every packet, and addresses seldom change. */
export const LINK_CACHE_MS = 1000

let lastListing: ReturnType<typeof networkInterfaces> = {}

/** Listing takes a descriptor. While clients hold them all, the last list is the best there is. */
function listInterfaces(): typeof lastListing {
  try {
    lastListing = networkInterfaces()
  } catch (error) {
    if (Object.keys(lastListing).length === 0) throw error
  }
  return lastListing
}

/** A view of this host's addresses by interface name, at most `maxAgeMs` old. */
function addressTable<T>(
  family: NetworkInterfaceInfo['family'],
  subnetOf: (entry: NetworkInterfaceInfo) => T,
): (maxAgeMs?: number) => ReadonlyMap<string, readonly T[]> {
  let cached: { at: number; addresses: Map<string, T[]> } | undefined
  return (maxAgeMs = LINK_CACHE_MS) => {
    const now = performance.now()
    if (cached && now - cached.at < maxAgeMs) return cached.addresses
    const addresses = new Map<string, T[]>()
    for (const [label, entries = []] of Object.entries(listInterfaces())) {
      // Linux lists an aliased address under its label, such as eth0:1.
      const name = process.platform === 'linux' ? label.replace(/:.*/, '') : label
      const subnets = entries.filter((entry) => entry.family === family).map(subnetOf)
      addresses.set(name, [...(addresses.get(name) ?? []), ...subnets])
    }
    cached = { at: now, addresses }
    return addresses
  }
}

export const hostAddresses = addressTable<Subnet>('IPv4', ({ address, netmask }) => ({
  address,
  mask: netmask,
}))

export const hostAddresses6 = addressTable<Subnet6>('IPv6', ({ address, cidr }) => ({
  address: parseIpv6(address) ?? address,
  prefixLength: Number(cidr?.split('/')[1] ?? 128),
}))

export function interfaceWithAddress(address: string): string | undefined {
  return findInterface(
    isIpv6(address) ? hostAddresses6() : hostAddresses(),
    (own: { address: string }) => own.address === address,
  )
}

/** The interface whose subnet holds `address`, so that it is reached with no router. */
export function interfaceOnSubnetOf(address: Ipv4): string | undefined {
  return findInterface(hostAddresses(), (own) => inSubnet(address, own))
}

export function isOwnAddress(address: string): boolean {
  return isLoopback(address) || interfaceWithAddress(address) !== undefined
}

/** The address of `link` that `peer` reaches with no router. */
export function addressFacing(link: Link, peer: string): string | undefined {
  return isIpv6(peer)
    ? link.ipv6?.find((own) => inSubnet6(peer, own))?.address
    : link.addresses.find((own) => inSubnet(peer, own))?.address
}

/** Every link has the same link-local prefix, so such a peer is on whichever it was heard on. */
export function isOnLink(link: Link, peer: string): boolean {
  return addressFacing(link, peer) !== undefined || isLinkLocal(peer)
}

export interface LinkIdentity {
  mac: Mac
  /** Whether this host has an IPv6 address there that is not link-local. */
  hasRoutedIpv6: boolean
}

export function linkIdentity(name: string): LinkIdentity | undefined {
  const entries = listInterfaces()[name] ?? []
  const hasRoutedIpv6 = entries.some((entry) => entry.family === 'IPv6' && entry.scopeid === 0)
  return entries[0] && { mac: entries[0].mac, hasRoutedIpv6 }
}

function findInterface<T>(
  table: ReadonlyMap<string, readonly T[]>,
  matches: (own: T) => boolean,
): string | undefined {
  for (const [name, subnets] of table) if (subnets.some(matches)) return name
  return undefined
}
