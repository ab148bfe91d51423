import { networkOf, type Network } from '../config/networks.js'
import type { Lookup } from '../hardware/store.js'
import { inSubnet, isLoopback } from '../net/ipv4.js'
import { colonHex } from '../net/mac.js'
import type { Datagram } from '../net/udp.js'
import type { Holder, Pool } from '../state/leases.js'
import { hasPool } from '../state/pools.js'
import { Option } from './constants.js'
import { linkAddressesOf, shownAddress, type DhcpRequest } from './request.js'

/** RFC 4361's type, IAID and longest DUID. */
const MAX_CLIENT_ID_BYTES = 135
const PLAIN_HOSTNAME = /^\w[\w.-]{0,62}$/

/** A client that has no address reserved, and the network whose pool would serve it. */
export interface PoolClaim {
  network: Network
  pool: Pool
  holder: Holder
}

/** One claim for each pool on the client's link, where the client is to be served from a pool at all. */
export function poolClaims(
  request: DhcpRequest,
  lookup: Lookup,
  networks: readonly Network[],
  datagram: Datagram,
): PoolClaim[] {
  const machine = lookup.status === 'found' ? lookup.machine : undefined
  if (machine ? machine.ipAddress !== undefined || machine.disabled : lookup.status !== 'unknown')
    return []
  const pooled = pooledNetworksOf(request, networks, datagram)
  if (pooled.length === 0) return []
  const mac = machine?.mac ?? request.mac
  const id = mac ?? clientIdOf(request)
  if (id === undefined) return []
  const holder = { id, mac, hostname: machine?.hostname ?? hostnameOf(request) }
  return pooled.map((network) => ({
    network,
    pool: { network: network.name, ranges: network.assignmentRange ?? [], except: request.relay },
    holder,
  }))
}

function pooledNetworksOf(
  request: DhcpRequest,
  networks: readonly Network[],
  datagram: Datagram,
): Network[] {
  const shown = shownAddress(request, datagram)
  const named = shown === undefined ? undefined : networkOf(shown, networks)
  if (named) return hasPool(named) ? [named] : []
  const found = linkAddressesOf(request, datagram)
    .map((address) => networkOf(address, networks))
    .filter((network) => network !== undefined)
  if (found.length > 0 || !isLoopback(shown ?? datagram.localAddress)) return found.filter(hasPool)
  // A relay on a loopback address, as in Tinkerbell's chart, tells nothing of the link.
  const pooled = networks.filter(hasPool)
  return pooled.length === 1 ? pooled : []
}

/** Of several subnets on one link, the one that the client is asking about. */
export function claimNamed(claims: PoolClaim[], request: DhcpRequest): PoolClaim | undefined {
  const named = request.requestedAddress ?? request.heldAddress
  if (named === undefined) return undefined
  return claims.find(({ network }) => inSubnet(named, network.address))
}

function clientIdOf({ message }: DhcpRequest): string | undefined {
  const clientId = message.options.get(Option.clientId)
  return clientId?.length && clientId.length <= MAX_CLIENT_ID_BYTES ? colonHex(clientId) : undefined
}

/** It is only shown to the operator, and never given back or used in a script. */
function hostnameOf({ message }: DhcpRequest): string | undefined {
  const text = message.options.get(Option.hostname)?.toString('latin1').replace(/\0$/, '')
  return text !== undefined && PLAIN_HOSTNAME.test(text) ? text : undefined
}
