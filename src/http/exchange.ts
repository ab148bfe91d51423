import type { Socket } from 'node:net'
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { HttpEvent } from '../events/events.js'
import { unmapIpv4, type Ipv4 } from '../net/ipv4.js'
import { isOwnAddress } from '../net/links.js'
import type { Mac } from '../net/mac.js'

/** What a route learnt, for the request's event. */
export interface Note {
  route: HttpEvent['route']
  mac?: Mac | undefined
  reason?: string | undefined
  /** Set where we broke the response off, for `reason`. */
  broken?: boolean
  role?: HttpEvent['role']
  next?: HttpEvent['next']
  deadEnd?: boolean
}

declare module 'fastify' {
  interface FastifyRequest {
    note: Note | null
  }
}

const PROXY_HEADERS = ['x-forwarded-for', 'forwarded', 'x-real-ip', 'via']

export function explain(request: FastifyRequest, reason: string | undefined, broken = false): void {
  request.note = { route: 'other', ...request.note, reason, broken }
}

/** A proxy on this host would otherwise lend its standing to everyone behind it. */
export function isFromOwnHost(request: FastifyRequest): boolean {
  const forwarded = PROXY_HEADERS.some((header) => header in request.headers)
  return !forwarded && isOwnAddress(unmapIpv4(request.socket.remoteAddress ?? ''))
}

/** One parameter of the query. One that is repeated counts as absent. */
export function parameter(request: FastifyRequest, name: string): string | undefined {
  const value = (request.query as Record<string, unknown>)[name]
  return typeof value === 'string' ? value : undefined
}

/** The machine's address: the peer's, or what a trusted proxy says. */
export function clientAddress(request: FastifyRequest): string {
  // Fastify's type leaves out that a socket which has closed has no address.
  const { ip = '' } = request as { ip?: string }
  return unmapIpv4(ip)
}

const localAddresses = new WeakMap<Socket, string | undefined>()

/** A connection may close while its request is served, and Node then forgets the address. */
export function rememberLocalAddress(socket: Socket): void {
  localAddresses.set(socket, socket.localAddress)
}

export function addressAsked({ socket }: FastifyRequest): Ipv4 {
  return unmapIpv4(localAddresses.get(socket) ?? socket.localAddress ?? '')
}

export function sendText(reply: FastifyReply, status: number, text: string): FastifyReply {
  return reply
    .code(status)
    .type('text/plain; charset=utf-8')
    .header('x-content-type-options', 'nosniff')
    .send(text)
}
