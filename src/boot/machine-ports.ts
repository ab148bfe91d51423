import { networkOf6 } from '../config/ipv6.js'
import { hasIpv4 } from '../config/networks.js'
import type { Profile } from '../config/profiles/profile.js'
import { leasesAddresses } from '../config/site.js'
import { inherit } from '../hardware/inherit.js'
import type { Machine } from '../hardware/machine.js'
import {
  ownAttachment,
  planPorts,
  type PortAttachment,
  type PortPlan,
} from '../hardware/ports/plan.js'
import { ownPorts, recordsOf } from '../hardware/ports/siblings.js'
import { isIpv4 } from '../net/ipv4.js'
import type { Mac } from '../net/mac.js'
import { claimsOf, type PortClaim } from '../state/port-leases.js'
import type { ServerContext } from './context.js'
import { ipv6AddressOf } from './machine-profile.js'

const LONE_ADDRESS_PREFIX = 128

type Surroundings = Pick<ServerContext, 'site' | 'store' | 'state'>

interface MachinePorts extends PortPlan {
  /** The addresses that the plan still lacks. */
  claims: PortClaim[]
}

/** A record, or the bare MAC of a machine with none, with the pool address that it holds. */
export function withPoolAddress(record: Machine, { site, state }: Surroundings): Machine {
  if (record.ipAddress !== undefined) return record
  const lease = state.leases.ofHolder(record.mac).find(({ address }) => isIpv4(address))
  return lease ? inherit({ ...record, ipAddress: lease.address }, site.networks) : record
}

/** The network of a machine, from its own ports or else its profile's. `record` is as the store has it. */
export function portsOf(
  record: Machine,
  profile: Profile | undefined,
  context: Surroundings,
): MachinePorts {
  const { site, store } = context
  const records = recordsOf(record, store.machines)
  // Beside another DHCP server, the address is that server's to give.
  const isOurs = leasesAddresses(site) || !site.listeners.dhcp
  const ownAddress = (mac: Mac): PortAttachment | undefined => {
    const nic = records.find((each) => each.mac === mac)
    const leased = nic && withPoolAddress(nic, context)
    if (!leased) return undefined
    if ((leased.ipAddress ?? leased.ipv6Address) === undefined && nic !== record) return undefined
    const own = ownAttachment(leased, isOurs && leased === nic)
    const address = ipv6AddressOf(leased, context.state)
    if (address === undefined) return own
    const network = networkOf6(address, site.networks)
    const prefixLength = network?.ipv6.address.prefixLength ?? LONE_ADDRESS_PREFIX
    const isIpv6Only = isOurs && own.address === undefined && network && !hasIpv4(network)
    return { ...own, source: isIpv6Only ? 'none' : own.source, ipv6: { address, prefixLength } }
  }
  const written = ownPorts(records) ?? profile?.ports ?? []
  const plan = planPorts(record, written, { networks: site.networks, ownAddress })
  const recorded = store.machines.byMac(record.mac).status === 'found'
  return { ...plan, claims: claimsOf(plan.ports, records, recorded) }
}
