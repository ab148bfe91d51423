import type { ServerContext } from '../boot/context.js'
import { MAX_TFTP_REQUEST_BYTES, sizeText } from '../config/limits.js'
import { withoutTokens } from '../config/secrets.js'
import type { TftpEvent } from '../events/events.js'
import { isIpv6 } from '../net/ipv6.js'
import { isOnLink } from '../net/links.js'
import type { Mac } from '../net/mac.js'
import type { Datagram, Path, UdpDriver, UdpSocket } from '../net/udp.js'
import { decode, encodeError, ErrorCode, type ClientPacket, type FileRequest } from './codec.js'
import { findFile, type FoundFile } from './files.js'
import { negotiate } from './negotiate.js'
import { Sessions, type Session } from './sessions.js'
import { Transfer } from './transfer.js'

const IPV6_EXTRA_HEADER_BYTES = 20

interface Accepted {
  request: FileRequest
  path: Path
  mtu: number
  listener: UdpSocket
  session: Session
}

const MODES = ['octet', 'netascii']

type Report = (
  result: Pick<TftpEvent, 'outcome' | 'reason' | 'firstBlockLost' | 'transfer'>,
) => void

/** A read-only TFTP server. The caller owns the listening socket. */
export class TftpServer {
  readonly #context: ServerContext
  readonly #driver: UdpDriver
  readonly #sessions = new Sessions()
  #onIdle: (() => void) | undefined

  constructor(context: ServerContext, driver: UdpDriver) {
    this.#context = context
    this.#driver = driver
  }

  onDatagram(datagram: Datagram, listener: UdpSocket): void {
    const packet = decode(datagram.data)
    if (!packet) {
      const message = `ignored an unreadable TFTP packet from ${datagram.remoteAddress}`
      return this.#context.bus.notice('debug', message, { malformed: 'tftp' })
    }
    if (packet.kind === 'read' || packet.kind === 'write')
      this.#onRequest(packet, datagram, listener)
    // An ACK for no transfer is ignored: answering it could start an exchange that never ends.
    else deliver(packet, this.#sessions.get(datagram))
  }

  /** The client of each transfer under way. */
  clients(): string[] {
    return Array.from(this.#sessions.entries(), ([address]) => address)
  }

  /** Refuses new requests, and resolves when the running transfers have ended. */
  drain(): Promise<void> {
    return new Promise((resolve) => {
      this.#onIdle = resolve
      if (this.#sessions.size === 0) resolve()
    })
  }

  abort(): void {
    for (const [, { transfer }] of this.#sessions.entries())
      transfer?.cancel('the server is stopping', true)
  }

  #onRequest(request: FileRequest, datagram: Datagram, listener: UdpSocket): void {
    const bytes = datagram.data.toString('latin1')
    const running = this.#sessions.get(datagram)
    // iPXE locks onto the first port that answers, so a repeat must not start a second transfer.
    // But a ROM asks from the same port after every reboot, and then the old transfer has stalled.
    if (running && (!running.transfer || (running.request === bytes && !running.transfer.stalled)))
      return
    running?.transfer?.cancel('the client asked anew', false)

    const { remoteAddress, remotePort, localAddress, link } = datagram
    // Two interfaces may share a subnet. Beyond a router, the routing table knows better.
    const onLink = isOnLink(link, remoteAddress)
    const path = { remoteAddress, remotePort, localAddress, link: onLink ? link : undefined }
    const excess = this.#excessOf(datagram)
    if (excess) {
      // The client's share is short, since its address may be forged.
      listener.send(encodeError(ErrorCode.other, excess.fault), path)
      const name = request.name.slice(0, MAX_TFTP_REQUEST_BYTES)
      const reason = `${excess.fault}. ${excess.mend}`
      return this.#reporter(name, path, undefined)({ outcome: 'refused', reason })
    }
    const session: Session = { request: bytes }
    this.#sessions.add(path, session)
    const accepted = { request, path, mtu: link.mtu, listener, session }
    const isRead = request.kind === 'read' && MODES.includes(request.mode)
    const found = isRead
      ? findFile(request, path, this.#context)
      : { content: undefined, mac: undefined }
    if (found instanceof Promise) {
      found
        .then((file) => this.#answer(accepted, file))
        .catch((error: unknown) => this.#context.bus.fault('TFTP', error))
    } else this.#answer(accepted, found)
  }

  /** The limit that a new request is past, once a transfer that nobody answers has made room. */
  #excessOf({ data, remoteAddress }: Datagram): { fault: string; mend: string } | undefined {
    const { 'tftp-address-limit': perAddress, 'tftp-transfer-limit': inAll } =
      this.#context.site.settings
    if (data.length > MAX_TFTP_REQUEST_BYTES) {
      const fault = `the limit is ${sizeText(MAX_TFTP_REQUEST_BYTES)} for a request`
      return { fault, mend: 'Ask for a shorter name' }
    }
    if (this.#sessions.countOf(remoteAddress) >= perAddress) {
      const fault = `the limit is ${perAddress} transfers for one address`
      return { fault, mend: 'If machines share it behind NAT, raise --tftp-address-limit' }
    }
    if (this.#sessions.size < inAll || this.#sessions.dropUnanswered()) return undefined
    const fault = `the limit is ${inAll} transfers at once`
    return { fault, mend: 'Raise --tftp-transfer-limit, or add a replica' }
  }

  #answer(
    { request, path, mtu, listener, session }: Accepted,
    { content, mac, reason, told = 'file not found', onSent }: FoundFile,
  ): void {
    const report = this.#reporter(request.name, path, mac)
    // The log's reason may quote a record, so the client hears only `text`.
    const refuse = (code: number, text: string): void => {
      content?.close?.()
      this.#forget(path)
      listener.send(encodeError(code, text), path)
      report({
        outcome: code === ErrorCode.notFound ? 'not-found' : 'refused',
        reason: (content ? undefined : reason) ?? text,
      })
    }
    if (request.kind === 'write')
      return refuse(ErrorCode.accessViolation, 'this server is read-only')
    if (!MODES.includes(request.mode))
      return refuse(ErrorCode.illegalOperation, 'the mode must be octet or netascii')
    if (!content) return refuse(ErrorCode.notFound, told)
    if (this.#onIdle) return refuse(ErrorCode.other, 'the server is stopping')

    const { settings } = this.#context.site
    const terms = negotiate(request.options, content.length, {
      mtu: mtu - (isIpv6(path.remoteAddress) ? IPV6_EXTRA_HEADER_BYTES : 0),
      maxBlockSize: settings['tftp-block-size'],
      timeoutMs: settings['tftp-timeout'],
    })
    const start = (socket: UdpSocket): void => {
      session.transfer = new Transfer({
        content,
        terms,
        send: (data, segmentBytes) => socket.send(data, path, segmentBytes),
        onEnd: (end) => {
          if (socket !== listener) socket.close()
          if (end.outcome === 'sent') onSent?.()
          report(end)
          this.#forget(path)
        },
      })
      // Until options are acknowledged, nothing of the file is read.
      this.#sessions.awaitAnswer(session, terms.granted.size > 0 ? 0 : (content.heldBytes ?? 0))
    }
    if (settings['tftp-single-port']) return start(listener)
    this.#openOwnSocket(session, path).then(start, (error: unknown) => {
      this.#context.bus.fault('TFTP', error)
      refuse(ErrorCode.other, 'the server has no port to send from')
    })
  }

  #openOwnSocket(session: Session, peer: Path): Promise<UdpSocket> {
    return this.#driver.open({
      address: peer.localAddress,
      port: 0,
      onError: (error) => this.#context.bus.fault('TFTP', error),
      onDatagram: (datagram, socket) => {
        const packet = decode(datagram.data)
        if (packet && this.#sessions.get(datagram) === session) deliver(packet, session)
        // RFC 1350, section 4: tell the stranger, and leave the transfer undisturbed.
        else if (packet?.kind === 'ack')
          socket.send(encodeError(ErrorCode.unknownTransfer, 'unknown transfer'), datagram)
      },
    })
  }

  #reporter(name: string, { remoteAddress: client }: Path, mac: Mac | undefined): Report {
    const context = this.#context
    return (result) =>
      context.bus.emit({
        kind: 'tftp',
        ...context.identify(client, mac),
        client,
        file: withoutTokens(name),
        ...result,
      })
  }

  #forget(path: Path): void {
    this.#sessions.delete(path)
    if (this.#sessions.size === 0) this.#onIdle?.()
  }
}

function deliver(packet: ClientPacket, session: Session | undefined): void {
  if (packet.kind === 'ack') session?.transfer?.onAck(packet.block)
  else if (packet.kind === 'error') session?.transfer?.onError(packet.code, packet.message)
}
