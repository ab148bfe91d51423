import { STATUS_CODES, type RequestListener, type ServerResponse } from 'node:http'
import type { ServerOptions } from 'node:https'
import type { Socket } from 'node:net'
import {
  MAX_BODY_BYTES,
  MAX_HEADER_BYTES,
  MAX_PIPELINED_REQUESTS,
  REQUEST_TIMEOUT_MS,
  sizeText,
} from '../config/limits.js'

/** Why a client is turned away before any route sees it. `text` goes to it and to the log. */
export interface Refused {
  status: number
  text: string
}

export type OnRefused = (socket: Socket, text: string) => void

export const SERVER_OPTIONS = {
  maxHeaderSize: MAX_HEADER_BYTES,
  headersTimeout: REQUEST_TIMEOUT_MS,
  requestTimeout: REQUEST_TIMEOUT_MS,
  handshakeTimeout: REQUEST_TIMEOUT_MS,
  // Node looks for late requests only this often, and its own 30 s would double the limit.
  connectionsCheckingInterval: 2000,
} satisfies ServerOptions

const TOO_SLOW = `The request did not arrive within the limit of ${REQUEST_TIMEOUT_MS / 1000} s. Send it in one go.`
const TOO_MANY_AHEAD = `More than the limit of ${MAX_PIPELINED_REQUESTS} requests wait on one connection. Read the answers before asking more.`

const BY_ERROR_CODE: Record<string, Refused> = {
  HPE_HEADER_OVERFLOW: {
    status: 431,
    text: `The URL and headers reach the limit of ${sizeText(MAX_HEADER_BYTES)}. Shorten them.`,
  },
  ERR_HTTP_REQUEST_TIMEOUT: { status: 408, text: TOO_SLOW },
}

/** Nothing for an error of the connection itself, such as a reset. */
export function refusalFor({ code = '' }: NodeJS.ErrnoException): Refused | undefined {
  const unreadable = { status: 400, text: 'The request is not HTTP/1. Check the scheme and port.' }
  return BY_ERROR_CODE[code] ?? (code.startsWith('HPE_') ? unreadable : undefined)
}

export function bodyTooLarge(limitBytes: number): string {
  return `The body is larger than the limit of ${sizeText(limitBytes)}. Send less.`
}

export function rawResponse({ status, text }: Refused): string {
  return [
    `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}`,
    'connection: close',
    'content-type: text/plain; charset=utf-8',
    `content-length: ${Buffer.byteLength(text) + 1}`,
    '',
    `${text}\n`,
  ].join('\r\n')
}

/** Passes on one request of a connection at a time, and none that is past a limit. */
export function withinLimits(serve: RequestListener, onRefused: OnRefused): RequestListener {
  const waiting = new WeakMap<Socket, number>()

  // Were pipelined requests routed at once, each would open its file and fill its buffers.
  const awaitTurn = (socket: Socket, response: ServerResponse): void => {
    if (socket.destroyed) return
    const ahead = waiting.get(socket) ?? 0
    if (ahead === MAX_PIPELINED_REQUESTS) {
      onRefused(socket, TOO_MANY_AHEAD)
      socket.destroy()
      return
    }
    waiting.set(socket, ahead + 1)
    response.once('socket', () => {
      waiting.set(socket, (waiting.get(socket) ?? 1) - 1)
      // Node is in the midst of handing the socket over, and would finish an answer twice.
      process.nextTick(() => socket.destroyed || onRequest(response.req, response))
    })
  }

  const onRequest: RequestListener = (request, response) => {
    const { headers, socket } = request
    if (!response.socket) return awaitTurn(socket, response)
    if (Number(headers['content-length'] ?? 0) > MAX_BODY_BYTES) {
      const text = bodyTooLarge(MAX_BODY_BYTES)
      onRefused(socket, text)
      response.writeHead(413, { connection: 'close', 'content-type': 'text/plain; charset=utf-8' })
      response.end(`${text}\n`)
      return
    }
    // To keep the connection, Node would read on through a body that states no length.
    if (headers['transfer-encoding'] !== undefined) response.setHeader('connection', 'close')
    serve(request, response)
  }
  return onRequest
}
