import type { ServerContext } from '../../boot/context.js'
import { Option as Option4 } from '../../dhcp/constants.js'
import type { Options as Options4 } from '../../dhcp/option-list.js'
import { decode, encode, uint16Bytes, type Options } from '../../dhcp6/codec.js'
import { DuidType, MessageType, Option, SERVER_PORT } from '../../dhcp6/constants.js'
import { serveDhcp6 } from '../../dhcp6/server.js'
import { sitePolicy } from '../../dhcp6/site-policy.js'
import { ANY_IPV6, LOOPBACK_IPV6, readIpv6, type Ipv6 } from '../../net/ipv6.js'
import type { DhcpAnswer } from '../api/schemas.js'
import { overhear, type Asker } from './dhcp-answer.js'
import { describeOptions6 } from './option-text.js'

const ETHERNET = 1
/** An id and two renewal times. */
const EMPTY_ASSOCIATION = Buffer.alloc(12)
const REQUESTED = [Option.nameServers, Option.domainSearch, Option.fqdn, Option.bootFileUrl]

/** Hands the DHCPv6 server the SOLICIT of the client whose DHCPv4 options these are. */
export async function dhcp6AnswerTo(
  options: Options4,
  asker: Asker,
  rehearsal: ServerContext,
): Promise<DhcpAnswer> {
  const { link, relay, asked } = asker.place
  const source = linkLocalOf(asker)
  const message = { type: MessageType.SOLICIT, xid: 1, options: solicitOptions(options, asker) }
  const relays =
    relay === undefined
      ? []
      : [{ hopCount: 0, linkAddress: relay, peerAddress: source, options: [] }]
  const datagram = {
    data: encode({ relays, message }, 'RELAY-FORWARD'),
    remoteAddress: relay ?? source,
    remotePort: SERVER_PORT,
    localAddress: relay === undefined || asked === LOOPBACK_IPV6 ? ANY_IPV6 : asked,
    link,
    broadcast: relay === undefined,
  }
  const { event, sent } = await overhear((bus, socket) => {
    const { leases } = rehearsal.state
    const service = { policy: sitePolicy({ ...rehearsal, bus }), leases, bus }
    serveDhcp6(service, datagram, socket).catch((error: unknown) => bus.fault('DHCPv6', error))
  })
  const { firmware, outcome, reason, reply, ipAddress } = event
  return {
    family: 6,
    client: firmware ?? 'a running system',
    outcome,
    reason,
    reply: reply &&
      sent && {
        type: reply.type,
        address: ipAddress,
        bootFile: reply.bootFileName,
        options: describeOptions6(decode(sent, 'RELAY-REPLY').message.options),
      },
  }
}

function solicitOptions(ipv4: Options4, { mac, uuid }: Asker): Options {
  const duid =
    uuid === undefined
      ? [uint16Bytes(DuidType.linkLayer, ETHERNET), bytesOf(mac)]
      : [uint16Bytes(DuidType.uuid), bytesOf(uuid)]
  const options: Options = [
    { code: Option.clientId, value: Buffer.concat(duid) },
    { code: Option.addresses, value: EMPTY_ASSOCIATION },
    { code: Option.requested, value: uint16Bytes(...REQUESTED) },
  ]
  const [architecture, user] = [ipv4.get(Option4.architecture), ipv4.get(Option4.userClass)]
  if (architecture) options.push({ code: Option.architecture, value: architecture })
  if (user)
    options.push({ code: Option.userClass, value: Buffer.concat([uint16Bytes(user.length), user]) })
  return options
}

function bytesOf(hex: string): Buffer {
  return Buffer.from(hex.replace(/[:-]/g, ''), 'hex')
}

/** RFC 4291, appendix A. */
function linkLocalOf({ mac }: Asker): Ipv6 {
  const bytes = bytesOf(`fe80000000000000${mac.slice(0, 8)}fffe${mac.slice(9)}`)
  bytes.writeUInt8(bytes.readUInt8(8) ^ 2, 8)
  return readIpv6(bytes)
}
