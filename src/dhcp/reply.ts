import { ANY_ADDRESS, BROADCAST_ADDRESS, type Ipv4 } from '../net/ipv4.js'
import { DHCP_SERVER_PORT } from '../config/listeners.js'
import type { Reply } from './answer.js'
import {
  encodedSize,
  encodedSizeOfAll,
  HEADER_BYTES,
  MAX_FILE_BYTES,
  type DhcpMessage,
} from './codec.js'
import { BOOT_REPLY, BROADCAST_FLAG, CLIENT_PORT, MessageType, Option } from './constants.js'
import { OptionList, type Options } from './option-list.js'
import { addressValue, byteValue } from './option-values.js'
import type { DhcpRequest } from './request.js'

/** Option 57 counts these too. */
const IP_AND_UDP_HEADERS = 28
/** What every host must accept (RFC 2131, section 2). */
const MIN_DATAGRAM_BYTES = 576

/** RFC 6842, RFC 4578 and RFC 3011. */
const ECHOED = [Option.clientId, Option.machineUuid, Option.subnetSelection]

/** What stays when not everything fits, most needed first. */
const VITAL = [
  Option.messageType,
  Option.serverId,
  Option.leaseTime,
  Option.subnetMask,
  Option.vendorClass,
  Option.bootFile,
  Option.relayAgent,
  Option.router,
  Option.vendor,
  Option.ipxe,
  ...ECHOED,
]

/** Fills in what RFC 2131's table 3 takes from the request. */
export function replyMessage(
  request: DhcpRequest,
  reply: Reply,
  serverId: Ipv4,
  mtu: number,
): DhcpMessage {
  const { message } = request
  const file = reply.file ?? ''
  const fitsHeader = Buffer.byteLength(file) <= MAX_FILE_BYTES
  const options = arrangeOptions(request, reply, serverId, fitsHeader ? undefined : file)
  trimToFit(options, maxPayload(message, mtu) - HEADER_BYTES - 1)
  // The relay must broadcast a NAK, and InfiniBand's replies: neither client can be unicast to.
  const mustBroadcast = request.relay !== undefined && (reply.type === 'NAK' || message.hlen === 0)
  return {
    op: BOOT_REPLY,
    htype: message.htype,
    hlen: message.hlen,
    hops: 0,
    xid: message.xid,
    secs: 0,
    flags: mustBroadcast ? message.flags | BROADCAST_FLAG : message.flags,
    ciaddr: reply.type === 'ACK' ? message.ciaddr : ANY_ADDRESS,
    yiaddr: reply.yiaddr ?? ANY_ADDRESS,
    siaddr: reply.siaddr ?? ANY_ADDRESS,
    giaddr: message.giaddr,
    chaddr: message.chaddr,
    sname: reply.sname ?? '',
    file: fitsHeader ? file : '',
    options,
  }
}

/** Those asked for in option 55 come first and in its order (RFC 2132, 9.8); option 82 last (RFC 3046). */
function arrangeOptions(
  { message }: DhcpRequest,
  reply: Reply,
  serverId: Ipv4,
  longFile: string | undefined,
): Options {
  const options = new OptionList()
  options.set(Option.messageType, byteValue(MessageType[reply.type]))
  options.set(Option.serverId, addressValue(serverId))
  const asked = message.options.get(Option.parameterRequests)
  for (let index = 0; asked && index < asked.length; index++) {
    const code = asked[index] ?? Option.pad
    // RFC 2132, 3.3: the mask must come before the router.
    if (code === Option.router) copy(Option.subnetMask, reply.options, options)
    copy(code, reply.options, options)
  }
  reply.options.forEach((value, code) => options.set(code, value))
  // Some ROMs read option 67 as a C string, and EDK2 writes a NUL after one that has none.
  if (longFile !== undefined) options.set(Option.bootFile, Buffer.from(`${longFile}\0`))
  for (const code of reply.type === 'NAK' ? [Option.clientId] : ECHOED)
    copy(code, message.options, options)
  copy(Option.relayAgent, message.options, options)
  return options
}

function copy(code: number, from: Options, to: Options): void {
  const value = from.get(code)
  if (value?.length) to.set(code, value)
}

function maxPayload({ options }: DhcpMessage, mtu: number): number {
  const stated = options.get(Option.maxMessageSize)
  const limit = stated?.length === 2 ? Math.min(stated.readUInt16BE(), mtu) : 0
  return Math.max(limit, MIN_DATAGRAM_BYTES) - IP_AND_UDP_HEADERS
}

/** Drops whole options: first those not asked for, then from the end of the client's list. */
function trimToFit(options: Options, room: number): void {
  if (encodedSizeOfAll(options) <= room) return
  let left = room
  for (const code of new Set([...VITAL, ...options.keys()])) {
    const value = options.get(code)
    if (!value) continue
    if (encodedSize(value) <= left) left -= encodedSize(value)
    else options.delete(code)
  }
}

export interface Endpoint {
  address: Ipv4
  port: number
}

/** Where a reply from port 67 goes (RFC 2131, section 4.1). */
export function destinationOf(request: DhcpRequest, reply: Reply, source: Endpoint): Endpoint {
  if (request.relay !== undefined) {
    return {
      address: request.relay,
      port: request.relayUsesSourcePort ? source.port : DHCP_SERVER_PORT,
    }
  }
  // No DHCP client sends from another port. A probe or a NAT does, and hears only its own.
  if (source.port !== CLIENT_PORT && source.port !== DHCP_SERVER_PORT) return backTo(source)
  // Unicast to an address that the client does not hold yet would need a forged ARP entry.
  const held = reply.type === 'NAK' ? undefined : request.heldAddress
  return { address: held ?? BROADCAST_ADDRESS, port: CLIENT_PORT }
}

export function backTo({ address, port }: Endpoint): Endpoint {
  return { address: address === ANY_ADDRESS ? BROADCAST_ADDRESS : address, port }
}
