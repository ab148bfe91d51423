import { networkOf6 } from './ipv6.js'
import type { ListenAddress, Listeners } from './listeners.js'
import type { Site } from './site.js'
import { ANY_ADDRESS, isLoopback } from '../net/ipv4.js'
import { ANY_IPV6, LOOPBACK_IPV6, type Ipv6 } from '../net/ipv6.js'
import { hostAddresses6, interfaceWithAddress } from '../net/links.js'

// Where the daemon serves IPv6. The commands that look without a daemon go by the same rules.

function hasIpv6({ networks }: Site): boolean {
  return networks.some(({ ipv6 }) => ipv6)
}

export function servesDhcp6(site: Site): boolean {
  return hasIpv6(site) && (site.settings['dhcp6-enabled'] ?? site.listeners.dhcp !== undefined)
}

/** Nothing where it hears them all. */
export function dhcp6Interfaces({ settings }: Site): readonly string[] | undefined {
  const { address: ipv4 } = settings['dhcp-addr']
  const home = interfaceWithAddress(isLoopback(ipv4) ? LOOPBACK_IPV6 : ipv4) ?? ipv4
  return settings['dhcp-iface'] ?? (ipv4 === ANY_ADDRESS ? undefined : [home])
}

/** A service that is kept to one address must not turn up on other interfaces through IPv6. */
export function counterpartOf(ipv4: string, { networks }: Site): Ipv6 | undefined {
  if (ipv4 === ANY_ADDRESS) return ANY_IPV6
  if (isLoopback(ipv4)) return LOOPBACK_IPV6
  const subnets = hostAddresses6().get(interfaceWithAddress(ipv4) ?? '')
  return subnets?.findLast(({ address }) => networkOf6(address, networks))?.address
}

/** What `site.listeners6` would be in a daemon. */
export function plannedListeners6(site: Site): Listeners | undefined {
  if (!hasIpv6(site)) return undefined
  const shared = (ipv4: ListenAddress | undefined): ListenAddress | undefined => {
    const address = ipv4 && counterpartOf(ipv4.address, site)
    return ipv4 && address !== undefined ? { address, port: ipv4.port } : undefined
  }
  const { tftp, http, https, syslog } = site.listeners
  return {
    dhcp: servesDhcp6(site) ? { address: ANY_IPV6, port: site.settings['dhcp6-port'] } : undefined,
    tftp: shared(tftp),
    http: shared(http),
    https: shared(https),
    syslog: shared(syslog),
  }
}

/** A prefix's first address belongs to its routers (RFC 4291, section 2.6.1). */
export function isNamedBy({ settings, networks }: Site, address: string): boolean {
  return (
    address === settings['public-ipv6'] ||
    networks.some(
      ({ ipv6 }) => ipv6?.address.address === address || ipv6?.nameServers?.includes(address),
    )
  )
}
