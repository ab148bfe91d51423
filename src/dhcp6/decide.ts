import type { Binaries } from '../assets/binaries.js'
import type { BootDecision } from '../boot/decision.js'
import { networkOf6, type Ipv6Network } from '../config/ipv6.js'
import type { Site } from '../config/site.js'
import type { Machine } from '../hardware/machine.js'
import { inSubnet6, type Ipv6 } from '../net/ipv6.js'
import type { Holder } from '../state/leases.js'
import { chooseBootUrl } from './boot-url.js'
import { SHOWS_NO_MAC } from './identity.js'
import { poolNetwork, type Place } from './place.js'
import type { Request } from './request.js'
import { holderOf, lifetimesOf, type Finding, type Supply, type Verdict } from './terms.js'

/** All that a DHCPv6 decision may look at. */
export interface Question {
  request: Request
  decision: BootDecision
  place: Place
  site: Site
  binaries: Binaries
}

/** It makes a client take our offer at once, where it would wait a second for others. */
const TOP_PREFERENCE = 255

export function decide(question: Question): Verdict {
  const { request, decision, place, site } = question
  const { machine } = decision
  const reserved = machine?.ipv6Address
  const silence = (finding: Finding): Verdict => ({ ...finding, machine })
  if (place.networks.length === 0 && reserved === undefined)
    return silence({
      outcome: 'ignored',
      reason: `no IPv6 network is configured for ${place.name}`,
    })
  if (decision.action === 'ignore' && decision.cause !== 'unknown')
    return silence({ outcome: 'unusable-record', reason: decision.reason })
  if (machine?.disabled)
    return silence({ outcome: 'ignored', reason: 'its record switches DHCP off' })

  const network = homeOf(reserved, question)
  const server =
    place.own.find((own) => network && inSubnet6(own, network.ipv6.address)) ?? place.own[0]
  const supply = supplyOf(machine, network, question)
  if (supply.kind === 'none') {
    // A client that names us is owed a refusal. Any other may be another server's.
    const isStranger = !machine && request.serverId === undefined
    // But an Information-request needs no address from us.
    const mayBoot = request.type === 'INFORMATION-REQUEST' && decision.action !== 'ignore'
    if ((isStranger && !mayBoot) || place.networks.length === 0) return silence(supply)
  }
  if (server === undefined)
    return silence({
      outcome: 'unbootable',
      reason: `we have no IPv6 address for ${place.name} to reach: add one`,
    })

  const holder = holderOf(request, machine)
  const boot = chooseBootUrl(question, server)
  const { outcome, reason } = boot ?? { outcome: 'answered', reason: leaseReason(supply, holder) }
  const domain = machine?.domainName ?? network?.domainName
  const terms = {
    server: site.settings['public-ipv6'] ?? server,
    holder,
    supply,
    lifetimes: lifetimesOf(
      machine?.leaseTime || network?.leaseTime || site.settings['dhcp-lease-time'],
    ),
    fitsLink: (address: Ipv6) =>
      (supply.kind === 'reservation' && address === supply.address) ||
      place.networks.some(({ ipv6 }) => inSubnet6(address, ipv6.address)),
    preference: supply.kind === 'reservation' || boot?.url ? TOP_PREFERENCE : undefined,
    nameServers: network?.ipv6.nameServers,
    // DHCPv6 has no option for the domain alone.
    domainSearch: machine?.domainSearch ?? network?.domainSearch ?? (domain ? [domain] : undefined),
    fqdn: fqdnOf(machine?.hostname, domain),
    bootUrl: boot?.url,
  }
  return { outcome, reason, machine, terms }
}

/** The network whose settings the client gets. */
function homeOf(reserved: Ipv6 | undefined, { place, site }: Question): Ipv6Network | undefined {
  return reserved === undefined ? poolNetwork(place) : networkOf6(reserved, site.networks)
}

function supplyOf(
  machine: Machine | undefined,
  network: Ipv6Network | undefined,
  question: Question,
): Supply {
  if (machine?.ipv6Address !== undefined) return reservation(machine.ipv6Address, network, question)
  const ranges = network?.ipv6.assignmentRange
  if (network && ranges?.length) return { kind: 'pool', pool: { network: network.name, ranges } }
  if (!machine) {
    const reason =
      question.request.mac === undefined
        ? `its network has no IPv6 pool, and ${SHOWS_NO_MAC}`
        : 'it has no record in the hardware store, and its network has no IPv6 pool'
    return { kind: 'none', outcome: 'unknown-machine', reason }
  }
  return {
    kind: 'none',
    // A system that has only IPv4 reserved may well ask for ever.
    outcome: question.request.firmware ? 'unusable-record' : 'ignored',
    reason: 'its record has no ipv6Address: add one, or give its network an ipv6.assignmentRange',
  }
}

function reservation(
  address: Ipv6,
  network: Ipv6Network | undefined,
  { place, site }: Question,
): Supply {
  const none = (outcome: Finding['outcome'], reason: string): Supply => ({
    kind: 'none',
    outcome,
    reason,
  })
  if (place.own.includes(address))
    return none('unusable-record', `its address ${address} is this server's own: give it another`)
  if (!network)
    return none(
      'unusable-record',
      `no network holds its address ${address}: correct the record, or add the network`,
    )
  if (site.settings['dhcp-check-link'] && !place.networks.includes(network)) {
    return none(
      'wrong-link',
      `it asked on ${place.name}, but ${address} is on the network ${network.name}: correct the record, or set --dhcp-check-link=false`,
    )
  }
  return { kind: 'reservation', address }
}

function leaseReason(supply: Supply, { mac }: Holder): string {
  if (supply.kind === 'pool')
    return `the network ${supply.pool.network} has a pool${mac === undefined ? `, but ${SHOWS_NO_MAC}` : ''}`
  return supply.kind === 'reservation'
    ? 'it has a reservation'
    : 'it gets the settings of its network'
}

function fqdnOf(hostname: string | undefined, domain: string | undefined): string | undefined {
  return hostname && domain && !hostname.includes('.') ? `${hostname}.${domain}` : hostname
}
