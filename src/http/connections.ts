import type { RequestListener, Server, ServerResponse } from 'node:http'
import { BlockList, Socket } from 'node:net'
import { READ_TIMEOUT_MS } from '../config/limits.js'
import type { EventBus } from '../events/bus.js'
import { unmapIpv4 } from '../net/ipv4.js'
import { isIpv6 } from '../net/ipv6.js'
import { sendProgress, type ProgressReader } from '../net/send-progress.js'
import { rememberLocalAddress } from './exchange.js'
import { rawResponse, refusalFor, withinLimits, type Refused } from './request-limits.js'

const CHECKS_PER_TIMEOUT = 10
/** For this host's health checks. Refused, they would have a busy daemon withdrawn or restarted. */
const SPARE_CONNECTIONS = 8

export interface ConnectionLimits {
  /** Names the listener in the log. */
  title: string
  inAll: number
  perAddress: number
  /** How to get past each of the two. */
  mends: { inAll: string; perAddress: string }
  /** A proxy speaks for many machines, so only the limit in all holds for it. */
  proxies: readonly string[] | undefined
}

/** What a connection is destroyed with when its client has stopped reading. */
export class StalledReader extends Error {}

/** Shares the connections of one or more servers fairly among their clients. */
export class Connections {
  /** Where a file's pages go past Node, only the kernel knows how far they are. */
  progressOf: ProgressReader = sendProgress
  readonly #limits: ConnectionLimits
  readonly #bus: EventBus
  readonly #addresses = new Map<Socket, string>()
  readonly #counts = new Map<string, number>()
  /** The sockets that HTTP is spoken on, which under TLS are not the ones that are counted. */
  readonly #speaking = new Set<Socket>()
  #stalled = new Map<Socket, { position: number; checks: number }>()
  #proxies: BlockList | undefined
  /** One timer for all, so that a request sets none. */
  readonly #check = setInterval(
    () => this.#closeStalled(),
    READ_TIMEOUT_MS / CHECKS_PER_TIMEOUT,
  ).unref()

  constructor(limits: ConnectionLimits, bus: EventBus) {
    this.#limits = limits
    this.#bus = bus
  }

  /** Has `server`, which was made with SERVER_OPTIONS, pass to `onRequest` what is within the limits. */
  guard(server: Server, onRequest: RequestListener, secure = false): void {
    // Node's own listener starts the parser or the handshake, which a refused client must not cost.
    const accepters = server.listeners('connection') as ((socket: Socket) => void)[]
    const forget = this.#forget.bind(this)
    function onClose(this: Socket): void {
      forget(this)
    }
    server.removeAllListeners('connection').on('connection', (socket: Socket) => {
      const refused = this.#admit(socket)
      if (refused) return this.#refuse(socket, refused, !secure)
      socket.on('close', onClose)
      if (!secure) this.#beginSpeaking(socket)
      for (const accept of accepters) accept.call(server, socket)
    })
    server.on('secureConnection', (socket: Socket) => {
      this.#beginSpeaking(socket.on('close', onClose))
    })
    server.on('clientError', (error, socket) => {
      const { _httpMessage: answer } = socket as { _httpMessage?: ServerResponse | null }
      const refused = refusalFor(error)
      // As in Node's own handler, nothing is written into the midst of an answer.
      if (refused && socket instanceof Socket) this.#refuse(socket, refused, !answer?.headersSent)
      else socket.destroy()
    })
    server.on(
      'request',
      withinLimits(onRequest, (socket, text) => this.#report(socket, text)),
    )
  }

  close(): void {
    clearInterval(this.#check)
  }

  #admit(socket: Socket): Refused | undefined {
    const { inAll, perAddress, mends } = this.#limits
    const address = socket.remoteAddress ?? ''
    const count = this.#counts.get(address) ?? 0
    if (count >= perAddress && !this.#isProxy(address)) {
      const text = `One address may hold ${perAddress} connections, and this one does. ${mends.perAddress}`
      return { status: 429, text }
    }
    const spare = address === socket.localAddress ? SPARE_CONNECTIONS : 0
    if (this.#addresses.size >= inAll + spare)
      return { status: 503, text: `The limit of ${inAll} connections is reached. ${mends.inAll}` }
    this.#addresses.set(socket, address)
    this.#counts.set(address, count + 1)
    return undefined
  }

  #beginSpeaking(socket: Socket): void {
    rememberLocalAddress(socket)
    this.#speaking.add(socket)
  }

  #forget(socket: Socket): void {
    this.#speaking.delete(socket)
    const address = this.#addresses.get(socket)
    if (address === undefined) return
    this.#addresses.delete(socket)
    const count = this.#counts.get(address) ?? 0
    if (count > 1) this.#counts.set(address, count - 1)
    else this.#counts.delete(address)
  }

  #isProxy(peer: string): boolean {
    const familyOf = (address: string) => (isIpv6(address) ? 'ipv6' : 'ipv4')
    if (!this.#proxies) {
      this.#proxies = new BlockList()
      for (const range of this.#limits.proxies ?? []) {
        const [address = '', prefix] = range.split('/')
        if (prefix === undefined) this.#proxies.addAddress(address, familyOf(address))
        else this.#proxies.addSubnet(address, Number(prefix), familyOf(address))
      }
    }
    return this.#proxies.check(peer, familyOf(peer))
  }

  #refuse(socket: Socket, refused: Refused, mayAnswer: boolean): void {
    // Browsers open connections ahead of need, and scanners speak anything. Neither is news.
    const isNews = refused.status !== 400 && (refused.status !== 408 || socket.bytesRead > 0)
    this.#report(socket, refused.text, isNews)
    socket.on('error', () => undefined)
    if (mayAnswer && socket.writable) socket.write(rawResponse(refused))
    socket.destroy()
  }

  #report(socket: Socket, text: string, isNews = true): void {
    const client = unmapIpv4(socket.remoteAddress ?? 'a client')
    const message = `${this.#limits.title} refused ${client}: ${text}`
    this.#bus.notice(isNews ? 'warn' : 'debug', message, { client })
  }

  /** An answer that waits for its origin has nothing unsent, and so is never taken for stalled. */
  #closeStalled(): void {
    const earlier = this.#stalled
    this.#stalled = new Map()
    for (const socket of this.#speaking) {
      const position = this.progressOf(socket)
      if (position === undefined) continue
      const last = earlier.get(socket)
      const checks = last?.position === position ? last.checks + 1 : 0
      this.#stalled.set(socket, { position, checks })
      if (checks < CHECKS_PER_TIMEOUT) continue
      const text = `It read nothing within the limit of ${READ_TIMEOUT_MS / 1000} s. Ask again for the rest, with a Range.`
      this.#report(socket, text)
      socket.destroy(new StalledReader('the client stopped reading, so the connection was closed'))
    }
  }
}
