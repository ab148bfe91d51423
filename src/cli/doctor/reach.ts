import { counted } from '../../admin/shared/words.js'
import { leasesAddresses, type Site } from '../../config/site.js'
import type { Machine } from '../../hardware/machine.js'
import { machineOf, type Machines } from '../../hardware/store.js'
import { isLoopback } from '../../net/ipv4.js'
import { interfaceOnSubnetOf } from '../../net/links.js'
import { hasPool } from '../../state/pools.js'
import { warning, type Finding } from './check.js'

/** Records that are sound, and yet get no lease that works. */
export function checkReach(site: Site, store: Machines): Finding[] {
  if (!leasesAddresses(site) || isLoopback(site.listeners.dhcp?.address ?? '')) return []
  const machines = [...store.macs()]
    .flatMap((mac) => machineOf(store.byMac(mac)) ?? [])
    .filter(({ disabled }) => !disabled)
  return [...withoutAddress(site, machines), ...elsewhere(site, machines)]
}

function withoutAddress({ networks }: Site, machines: Machine[]): Finding[] {
  if (networks.some(hasPool)) return []
  const bare = machines.filter(
    ({ ipAddress, ipv6Address, ports }) => (ipAddress ?? ipv6Address ?? ports) === undefined,
  )
  if (!bare[0]) return []
  return [
    warning(
      `There is no address to lease for ${counted(bare.length, 'record')}, such as ${bare[0].mac}. Add an ipAddress, give a network an assignmentRange, or use --dhcp-mode=proxy.`,
    ),
  ]
}

/** Some records behind a relay are usual. All of them, on no named network, are more often a copied example. */
function elsewhere({ networks }: Site, machines: Machine[]): Finding[] {
  if (networks.length > 0) return []
  const addresses = machines.flatMap(({ ipAddress }) => ipAddress ?? [])
  const isNear = addresses.some((address) => interfaceOnSubnetOf(address) !== undefined)
  if (addresses[0] === undefined || isNear) return []
  return [
    warning(
      `No record's address, such as ${addresses[0]}, is on a subnet of this host. Correct them, unless the machines are behind a DHCP relay.`,
    ),
  ]
}
