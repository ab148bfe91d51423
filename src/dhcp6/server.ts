import { amongReplicas } from '../boot/among-replicas.js'
import { relayText } from '../boot/client-ids.js'
import { archOf, describeFirmware, isIpxe } from '../boot/firmware.js'
import type { PacketRate } from '../boot/packet-rate.js'
import type { EventBus } from '../events/bus.js'
import type { DhcpEvent } from '../events/events.js'
import { colonHex } from '../net/mac.js'
import type { Datagram, UdpSocket } from '../net/udp.js'
import type { Leases } from '../state/leases.js'
import type { SharedNotes } from '../state/shared.js'
import { decode, findOption, MalformedPacket, statusOption } from './codec.js'
import { ENTERPRISE_BYTES, Option, Status } from './constants.js'
import { answer, refusal, type Answer } from './exchange.js'
import { serverDuid } from './identity.js'
import { encodeReply, pathOfReply } from './reply.js'
import { understand, type Request } from './request.js'
import type { Policy, Terms, Verdict } from './terms.js'

export interface Dhcp6Service {
  policy: Policy
  leases: Leases
  bus: EventBus
  /** By DUID, since a relay sends for many. A rehearsal has none. */
  rate?: PacketRate
  /** Set for a replica. */
  servers?: SharedNotes | undefined
}

/** Resolves when the reply, if there is one, has left. */
export async function serveDhcp6(
  { policy, leases, bus, rate, servers }: Dhcp6Service,
  datagram: Datagram,
  socket: UdpSocket,
): Promise<void> {
  const request = readRequest(datagram, bus)
  if (!request) return
  if (request.duid && rate?.admits(colonHex(request.duid)) === false) return
  const verdict = await policy(request, datagram)
  const { terms, outcome, reason } = verdict
  if (!terms) {
    bus.emit(eventOf(request, datagram, verdict, verdict))
    return
  }

  const serverId = serverDuid(terms.server)
  const own =
    screen(request, datagram, serverId, terms, leases) ??
    (await answer({ request, terms, finding: { outcome, reason }, leases }))
  const answered = servers
    ? await amongReplicas(
        servers,
        { ours: serverId.toString('hex'), chosen: request.serverId?.toString('hex') },
        own,
      )
    : own
  const event = eventOf(request, datagram, verdict, answered)
  const { reply } = answered
  if (reply) {
    const path = pathOfReply(request, datagram, socket.port)
    socket.send(encodeReply(request, reply, serverId), path)
    event.reply = {
      type: reply.type,
      destination: `[${path.remoteAddress}]:${path.remotePort}`,
      bootFileName: reply.bootUrl,
      nextServer: undefined,
    }
  }
  bus.emit(event)
}

function readRequest({ data, remoteAddress }: Datagram, bus: EventBus): Request | undefined {
  try {
    // The answer may wait for a disk, and the socket reuses its memory.
    return understand(decode(Buffer.from(data)), remoteAddress)
  } catch (error) {
    if (!(error instanceof MalformedPacket)) throw error
    bus.notice('debug', `ignored a DHCPv6 packet from ${remoteAddress}: ${error.message}`, {
      malformed: 'dhcp6',
    })
    return undefined
  }
}

/** Deals with a message that is for another server, or that came the wrong way. */
function screen(
  request: Request,
  { broadcast }: Datagram,
  serverId: Buffer,
  { supply, holder }: Terms,
  leases: Leases,
): Answer | undefined {
  if (request.serverId?.equals(serverId) === false) {
    if (supply.kind === 'pool') leases.withdraw(supply.pool, holder)
    return { outcome: 'other-server', reason: 'it chose another DHCPv6 server' }
  }
  if (broadcast || request.relays.length > 0) return undefined
  // RFC 8415, section 18.4. A unicast message could be from any link.
  const reason = 'it sent by unicast, which only a relay may'
  return request.serverId
    ? refusal(reason, [statusOption(Status.useMulticast, 'use multicast')])
    : { outcome: 'ignored', reason }
}

function eventOf(
  request: Request,
  { link, remoteAddress }: Datagram,
  { machine, known = false }: Verdict,
  { outcome, reason, address }: Answer,
): DhcpEvent {
  const { firmware, duid } = request
  const nearest = request.relays.at(-1)?.options ?? []
  return {
    kind: 'dhcp',
    family: 6,
    outcome,
    reason,
    mac: machine?.mac ?? request.mac,
    hostname: machine?.hostname,
    duid: duid && colonHex(duid),
    xid: request.message.xid,
    interface: link.name,
    request: request.type,
    firmware: firmware && describeFirmware(firmware),
    fromIpxe: firmware !== undefined && isIpxe(firmware),
    arch: firmware && archOf(firmware),
    uuid: request.uuids[0],
    known,
    relay: request.relays.length > 0 ? remoteAddress : undefined,
    circuitId: relayText(findOption(nearest, Option.interfaceId)),
    remoteId: relayText(findOption(nearest, Option.remoteId)?.subarray(ENTERPRISE_BYTES)),
    ipAddress: address,
  }
}
