import { isIpxe, type Firmware } from '../boot/firmware.js'
import { isRoutable, type Ipv6 } from '../net/ipv6.js'
import { readAssociations, type Association } from './associations.js'
import { findOption, MalformedPacket, readUint16s, type Packet } from './codec.js'
import { MessageType, Option } from './constants.js'
import { firmwareOf } from './firmware.js'
import { identify, type Identity } from './identity.js'

/** What a client may send, and whether that names the server that it is for (RFC 8415, section 16). */
const NAMES_SERVER = {
  SOLICIT: false,
  REQUEST: true,
  CONFIRM: false,
  RENEW: true,
  REBIND: false,
  RELEASE: true,
  DECLINE: true,
  'INFORMATION-REQUEST': undefined,
}

type RequestType = keyof typeof NAMES_SERVER

const TYPES = new Map<number, RequestType>(
  (Object.keys(NAMES_SERVER) as RequestType[]).map((name) => [MessageType[name], name]),
)
/** A type, then 1 to 128 bytes. */
const DUID_BYTES = { min: 3, max: 130 }

export interface Request extends Packet, Identity {
  type: RequestType
  /** Only an Information-request may lack it. */
  duid: Buffer | undefined
  serverId: Buffer | undefined
  associations: Association[]
  /** The codes of the options that it asks for. */
  requested: number[]
  firmware: Firmware | undefined
  /** The first type in option 61. */
  architecture: number | undefined
  /** An address on the client's link, where a relay gave one. */
  linkAddress: Ipv6 | undefined
}

/** Returns nothing for a message that is not a client's. `sender` is the datagram's source. */
export function understand({ relays, message }: Packet, sender: Ipv6): Request | undefined {
  const type = TYPES.get(message.type)
  if (type === undefined) return undefined
  const { options } = message
  const duid = findOption(options, Option.clientId)
  const serverId = findOption(options, Option.serverId)
  const associations = readAssociations(options)
  const fault = faultOf({ type, duid, serverId, associations })
  if (fault !== undefined) throw new MalformedPacket(`its ${type} ${fault}`)

  const requested = readUint16s(findOption(options, Option.requested))
  const firmware = firmwareOf(options, requested)
  const nearest = relays.at(-1)
  return {
    ...identify({
      duid,
      source: nearest?.peerAddress ?? sender,
      fromRelay: nearest && findOption(nearest.options, Option.linkLayerAddress),
      fromIpxe: firmware !== undefined && isIpxe(firmware),
    }),
    relays,
    message,
    type,
    duid,
    serverId,
    associations,
    requested,
    firmware,
    architecture: readUint16s(findOption(options, Option.architecture))[0],
    // A switch that relays has no address (RFC 6221), and the router behind it names the link.
    linkAddress: relays.findLast(({ linkAddress }) => isRoutable(linkAddress))?.linkAddress,
  }
}

/** A machine has one address, which goes to its first association that can hold one. */
export function mainAssociation({ associations }: Request): Association | undefined {
  return associations.find(({ kind }) => kind === Option.addresses)
}

function faultOf({
  type,
  duid,
  serverId,
  associations,
}: Pick<Request, 'type' | 'duid' | 'serverId' | 'associations'>): string | undefined {
  if (duid && (duid.length < DUID_BYTES.min || duid.length > DUID_BYTES.max))
    return `has a client id of ${duid.length} bytes`
  if (type === 'INFORMATION-REQUEST')
    return associations.length > 0 ? 'asks for addresses' : undefined
  if (!duid) return 'has no client id'
  if (NAMES_SERVER[type] === (serverId !== undefined)) return undefined
  return serverId ? 'names a server' : 'names no server'
}
