import { relayText, smbiosUuid } from '../boot/client-ids.js'
import type { Firmware } from '../boot/firmware.js'
import { UNKNOWN, type Lookup, type Machines } from '../hardware/store.js'
import { ANY_ADDRESS, readIpv4, type Ipv4 } from '../net/ipv4.js'
import { colonHex, readMac, type Mac } from '../net/mac.js'
import type { Datagram } from '../net/udp.js'
import { decodeSubOptions, type DhcpMessage } from './codec.js'
import { messageName, Option, RelayOption, type MessageName } from './constants.js'
import { firmwareOf } from './firmware.js'

/** A client's message with its options understood. An address that is 0.0.0.0 is absent. */
export interface DhcpRequest {
  message: DhcpMessage
  /** Absent for plain BOOTP, and for types that no client sends to a server. */
  type: MessageName | undefined
  mac: Mac | undefined
  firmware: Firmware | undefined
  /** Option 97, as the machine's own system would print it. */
  uuid: string | undefined
  /** `ciaddr`: the address that the client is using now. */
  heldAddress: Ipv4 | undefined
  requestedAddress: Ipv4 | undefined
  /** The server that the client chose. */
  serverId: Ipv4 | undefined
  relay: Ipv4 | undefined
  /** An address on the client's own network, where the packet names one. */
  linkAddress: Ipv4 | undefined
  serverIdOverride: Ipv4 | undefined
  /** RFC 8357: the relay listens on the port that it sent from. */
  relayUsesSourcePort: boolean
}

const MAC_BYTES = 6
const ETHERNET = 1

export function understand(message: DhcpMessage): DhcpRequest {
  const { options } = message
  const mac = macOf(message)
  const relay = message.giaddr === ANY_ADDRESS ? undefined : message.giaddr
  // A switch that snoops may add option 82 too, but only a relay may speak for the client's link.
  const agent = relay === undefined ? undefined : decodeSubOptions(options.get(Option.relayAgent))
  return {
    message,
    type: messageName(options.get(Option.messageType)?.[0]),
    mac,
    firmware: firmwareOf(options, mac),
    uuid: uuidIn(options.get(Option.machineUuid)),
    heldAddress: message.ciaddr === ANY_ADDRESS ? undefined : message.ciaddr,
    requestedAddress: addressIn(options.get(Option.requestedAddress)),
    serverId: addressIn(options.get(Option.serverId)),
    relay,
    // RFC 3527, section 3: the relay's link selection outranks the client's subnet selection.
    linkAddress:
      addressIn(agent?.get(RelayOption.linkSelection)) ??
      addressIn(options.get(Option.subnetSelection)) ??
      relay,
    serverIdOverride: addressIn(agent?.get(RelayOption.serverIdOverride)),
    relayUsesSourcePort: agent?.has(RelayOption.sourcePort) === true,
  }
}

function addressIn(value: Buffer | undefined): Ipv4 | undefined {
  const address = value?.length === 4 ? readIpv4(value) : ANY_ADDRESS
  return address === ANY_ADDRESS ? undefined : address
}

/** After a type byte come SMBIOS's 16. */
function uuidIn(value: Buffer | undefined): string | undefined {
  return value?.length === 17 ? smbiosUuid(value.subarray(1)) : undefined
}

/** What a relay or a switch says of the client's port, as text where it is text. */
export function relayPortOf({ options }: DhcpMessage): {
  circuitId?: string | undefined
  remoteId?: string | undefined
} {
  if (!options.has(Option.relayAgent)) return {}
  const agent = decodeSubOptions(options.get(Option.relayAgent))
  const [circuitId, remoteId] = [RelayOption.circuitId, RelayOption.remoteId].map((code) => {
    return relayText(agent.get(code))
  })
  return { circuitId, remoteId }
}

/** An address on the client's link, if it shows one. A renewal comes straight to us, past any relay. */
export function shownAddress(
  { linkAddress, heldAddress }: DhcpRequest,
  { broadcast }: Datagram,
): Ipv4 | undefined {
  return linkAddress ?? (broadcast ? undefined : heldAddress)
}

/** Addresses on the client's link. The first is the main one. */
export function linkAddressesOf(request: DhcpRequest, datagram: Datagram): Ipv4[] {
  const shown = shownAddress(request, datagram)
  return shown === undefined ? datagram.link.addresses.map(({ address }) => address) : [shown]
}

function macOf({ hlen, chaddr, options }: DhcpMessage): Mac | undefined {
  if (hlen === MAC_BYTES) return readMac(chaddr)
  const clientId = options.get(Option.clientId)
  return clientId?.length === 1 + MAC_BYTES && clientId[0] === ETHERNET
    ? readMac(clientId.subarray(1))
    : undefined
}

/**
 * Goes by the MAC, because firmware, iPXE and the system each send another client id for one NIC.
 * InfiniBand has no room for its address in the header, and sends only the id (RFC 4390).
 */
export function findMachine({ mac, message }: DhcpRequest, machines: Machines): Lookup {
  if (mac !== undefined) return machines.byMac(mac)
  const clientId = message.options.get(Option.clientId)
  return clientId ? machines.byClientId(colonHex(clientId)) : UNKNOWN
}
