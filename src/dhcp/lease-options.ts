import { syslogServer, type Site } from '../config/site.js'
import type { Machine } from '../hardware/machine.js'
import { domainListBytes } from '../net/domain-names.js'
import { ipv4Bytes, type Ipv4 } from '../net/ipv4.js'
import { parseHex } from '../net/mac.js'
import { Option } from './constants.js'
import { OptionList, type Options } from './option-list.js'
import { addressListValue, addressValue, uint32Value } from './option-values.js'

const INFINITE_LEASE = 0xffffffff
const DEFAULT_ROUTE = '0.0.0.0/0'

/** The machine's network settings. */
export function networkOptions(machine: Machine, site: Site, asked: Ipv4): Options {
  const { subnetMask, defaultGateway, nameServers, hostname, domainName } = machine
  const { broadcastAddress, ntpServers, domainSearch } = machine
  const options = new OptionList()
  if (subnetMask) options.set(Option.subnetMask, addressValue(subnetMask))
  if (defaultGateway) options.set(Option.router, addressValue(defaultGateway))
  if (nameServers?.length) options.set(Option.nameServers, addressListValue(nameServers))
  options.set(Option.logServer, addressValue(syslogServer(site, asked)))
  if (hostname) options.set(Option.hostname, Buffer.from(hostname))
  if (domainName) options.set(Option.domainName, Buffer.from(domainName))
  if (broadcastAddress) options.set(Option.broadcastAddress, addressValue(broadcastAddress))
  if (ntpServers?.length) options.set(Option.ntpServers, addressListValue(ntpServers))
  if (domainSearch?.length) options.set(Option.domainSearch, domainListBytes(domainSearch))
  if (machine.routes?.length)
    options.set(Option.classlessRoutes, routeBytes(machine.routes, defaultGateway))
  for (const { option, value } of machine.dhcpOptions ?? [])
    options.set(option, parseHex(value) ?? Buffer.alloc(0))
  return options
}

/** A client that takes option 121 ignores option 3, so the default route must be in it (RFC 3442). */
export function routeBytes(
  routes: NonNullable<Machine['routes']>,
  gateway: Ipv4 | undefined,
): Buffer {
  const lacksDefault =
    gateway !== undefined && !routes.some(({ destination }) => destination === DEFAULT_ROUTE)
  const all = lacksDefault ? [...routes, { destination: DEFAULT_ROUTE, gateway }] : routes
  return Buffer.concat(
    all.flatMap((route) => {
      const [address = '', prefix] = route.destination.split('/')
      const significant = ipv4Bytes(address).subarray(0, Math.ceil(Number(prefix) / 8))
      return [Buffer.of(Number(prefix)), significant, ipv4Bytes(route.gateway)]
    }),
  )
}

export function leaseSeconds(machine: Machine, site: Site): number {
  // Tinkerbell's tools write 0 for "not set", and a lease of no time is of no use.
  return machine.leaseTime || site.settings['dhcp-lease-time']
}

export function addLeaseTimes(options: Options, seconds: number): void {
  options.set(Option.leaseTime, uint32Value(seconds))
  if (seconds === INFINITE_LEASE) return
  // RFC 2131, section 4.4.5.
  options.set(Option.renewalTime, uint32Value(Math.ceil(seconds * 0.5)))
  options.set(Option.rebindingTime, uint32Value(Math.ceil(seconds * 0.875)))
}
