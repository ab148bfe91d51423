import { amongReplicas } from '../boot/among-replicas.js'
import type { ServerContext } from '../boot/context.js'
import { archOf, describeFirmware, isIpxe } from '../boot/firmware.js'
import { giveWay } from '../boot/give-way.js'
import { withOrder } from '../boot/locate.js'
import { leasesAddresses } from '../config/site.js'
import type { DhcpEvent } from '../events/events.js'
import { rememberingLast } from '../events/remembering-last.js'
import { machineOf, type Lookup } from '../hardware/store.js'
import { ANY_ADDRESS } from '../net/ipv4.js'
import type { Datagram, UdpSocket } from '../net/udp.js'
import { hasPool } from '../state/pools.js'
import { silence, type Answer, type Question } from './answer.js'
import { decode, encode, MalformedPacket } from './codec.js'
import { BOOT_REQUEST } from './constants.js'
import { denialOf } from './denial.js'
import { poolClaims } from './pool-claim.js'
import { answerFromPool, choosePool, type PoolChoice } from './pool.js'
import { onPortNetwork } from './port-network.js'
import { addPortOptions } from './port-options.js'
import { answerAsBootServer, answerAsProxy } from './proxy.js'
import { questionOf } from './question.js'
import { backTo, destinationOf, replyMessage } from './reply.js'
import { findMachine, relayPortOf, understand, type DhcpRequest } from './request.js'
import { answerAsLeaseServer } from './reservation.js'
import { addTraceparent } from './trace-options.js'

/** Port 67, or the PXE boot server on port 4011. */
export type DhcpService = 'dhcp' | 'boot-server'

/** One request, and the way back to its sender. */
interface Exchange {
  service: DhcpService
  context: ServerContext
  request: DhcpRequest
  /** What the store says, before a booter or a port has changed it. */
  stored: Lookup
  /** Its `data` is another packet's by the time of an answer that had to wait. */
  datagram: Datagram
  socket: UdpSocket
  startedAt: number
}

/** Returns a promise, which never rejects, only where the answer has to wait. */
export function serveDhcp(
  service: DhcpService,
  context: ServerContext,
  datagram: Datagram,
  socket: UdpSocket,
): Promise<void> | undefined {
  const startedAt = performance.now()

  const request = readRequest(context, datagram)
  if (!request) return undefined
  const { mac, firmware, uuid } = request
  const noted =
    firmware?.board && mac !== undefined
      ? context.boards.remember(mac, { ...firmware.board, uuid })
      : undefined
  const lookup = findMachine(request, context.store.machines)
  const exchange = { service, context, request, stored: lookup, datagram, socket, startedAt }
  const step = context.booter && firmware ? serveOrdered : serve
  const competes = request.serverId === undefined && leasesAddresses(context.site)
  // The board's first TFTP request follows at once, and may reach another replica.
  const wait = (competes ? giveWay(context) : undefined) ?? noted
  const answered = wait ? wait.then(() => step(exchange, lookup)) : step(exchange, lookup)
  return answered?.catch((error: unknown) => context.bus.fault('DHCP', error))
}

async function serveOrdered(exchange: Exchange, lookup: Lookup): Promise<void> {
  const { mac, uuid } = exchange.request
  await serve(exchange, await withOrder(exchange.context, { mac, lookup }, { offerTo: uuid }))
}

/** Returns a promise only where the answer has to wait. */
function serve(exchange: Exchange, recorded: Lookup): Promise<void> | undefined {
  const lookup = onPortNetwork(recorded, exchange.request, exchange.datagram, exchange.context)
  if (!(lookup instanceof Promise)) return serveFound(exchange, lookup)
  return lookup.then((leased) => serveFound(exchange, leased))
}

function serveFound(exchange: Exchange, lookup: Lookup): Promise<void> | undefined {
  const { service, context, request, stored, datagram } = exchange
  const { site, state } = context
  const mayPool = service === 'dhcp' && site.networks.some(hasPool) && leasesAddresses(site)
  const choice = mayPool
    ? choosePool(poolClaims(request, lookup, site.networks, datagram), request, state.leases)
    : undefined
  const ownAddress = machineOf(stored)?.ipAddress
  const question = questionOf(request, lookup, context, datagram, choice?.address, ownAddress)
  const servers = leasesAddresses(site) ? state.shared?.servers : undefined
  const own = decide(exchange, question, choice)
  const decided = servers
    ? amongReplicas(servers, { ours: question.serverId, chosen: request.serverId }, own)
    : own
  if (decided instanceof Promise) return decided.then((late) => respond(exchange, question, late))
  respond(exchange, question, decided)
  return undefined
}

const endpointText = rememberingLast((address: string, port: number) => `${address}:${port}`)

function respond(
  { service, context, request, stored, datagram, socket, startedAt }: Exchange,
  question: Question,
  decided: Answer,
): void {
  const answer = decided.reply?.type === 'NAK' ? unlessBehind(decided, context) : decided
  const { reply } = answer
  let sent: DhcpEvent['reply']
  if (reply) {
    addPortOptions(reply, question, context)
    const source = { address: datagram.remoteAddress, port: datagram.remotePort }
    // ROMs ask port 4011 from port 68, EDK2 from 4011, and each listens only where it asked from.
    const { address, port } =
      service === 'dhcp' ? destinationOf(request, reply, source) : backTo(source)
    const { link } = datagram
    const traceparent =
      reply.type === 'ACK' && request.mac && context.monitor?.traceparentOf(request.mac)
    if (traceparent) addTraceparent(reply, traceparent, context.binaries)
    socket.send(encode(replyMessage(request, reply, question.serverId, link.mtu)), {
      remoteAddress: address,
      remotePort: port,
      localAddress: question.asked,
      link,
    })
    const nextServer = reply.file === undefined ? undefined : reply.siaddr
    sent = {
      type: reply.type,
      destination: endpointText(address, port),
      bootFileName: reply.file,
      nextServer,
    }
  }
  const machine = machineOf(question.lookup)
  const { circuitId, remoteId } = relayPortOf(request.message)
  context.bus.emitSoon({
    kind: 'dhcp',
    outcome: answer.outcome,
    reason: answer.reason,
    mac: machine?.mac ?? request.mac,
    hostname: machine?.hostname,
    xid: request.message.xid,
    interface: datagram.link.name,
    request: request.type ?? 'BOOTP',
    firmware: request.firmware && describeFirmware(request.firmware),
    fromIpxe: request.firmware !== undefined && isIpxe(request.firmware),
    arch: request.firmware && archOf(request.firmware),
    uuid: request.uuid,
    known: stored.status !== 'unknown',
    relay: request.relay,
    circuitId,
    remoteId,
    ipAddress: reply?.yiaddr ?? request.heldAddress ?? request.requestedAddress,
    reply: sent,
    denial: denialOf(question),
    durationMs: performance.now() - startedAt,
  })
}

/** A replica whose records are newer may be acknowledging this same request. */
function unlessBehind(refusal: Answer, { state, store }: ServerContext): Answer {
  if (!state.shared || store.status().state === 'current') return refusal
  return silence('ignored', `${refusal.reason}; but our records may be old, so it gets no NAK`)
}

function readRequest(
  { bus }: ServerContext,
  { data, remoteAddress }: Datagram,
): DhcpRequest | undefined {
  try {
    const message = decode(data)
    return message.op === BOOT_REQUEST ? understand(message) : undefined
  } catch (error) {
    if (!(error instanceof MalformedPacket)) throw error
    bus.notice('debug', `ignored a DHCP packet from ${remoteAddress}: ${error.message}`, {
      malformed: 'dhcp',
    })
    return undefined
  }
}

function decide(
  { service, context }: Exchange,
  question: Question,
  choice: PoolChoice | undefined,
): Answer | Promise<Answer> {
  if (question.serverId === ANY_ADDRESS) {
    // iPXE asks in both families, also on a link that has only IPv6.
    return silence(
      question.site.listeners6 ? 'ignored' : 'unbootable',
      'this interface has no IPv4 address to answer from: give it one',
    )
  }
  if (service === 'boot-server') return answerAsBootServer(question)
  if (choice) return answerFromPool(question, choice, context.state.leases)
  return leasesAddresses(question.site) ? answerAsLeaseServer(question) : answerAsProxy(question)
}
