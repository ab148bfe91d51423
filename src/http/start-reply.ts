import type { OutgoingHttpHeaders } from 'node:http'
import type { FastifyReply } from 'fastify'
import type { ZeroCopy } from '../net/zero-copy.js'

declare module 'fastify' {
  interface FastifyInstance {
    zeroCopy: ZeroCopy | undefined
  }
}

/** Below this, copying costs less than setting up to avoid it. */
const MIN_BYTES = 256 * 1024

/**
 * Takes the reply from Fastify and sends its headers. Then it sends what it can of the file, from
 * `start` up to `end`, without a copy. Returns where the caller must go on in the usual way.
 */
export async function startReply(
  reply: FastifyReply,
  descriptor: number | undefined,
  start: number,
  end: number,
): Promise<number> {
  const response = reply.hijack().raw
  response.writeHead(reply.statusCode, reply.getHeaders() as OutgoingHttpHeaders)
  const { zeroCopy } = reply.server
  // A pipelined request has no socket until its turn comes.
  const { socket } = response
  const worthIt = reply.request.method === 'GET' && end - start >= MIN_BYTES
  if (!worthIt || descriptor === undefined || !socket || !zeroCopy?.(socket)) return start
  // The headers must have left, and the socket must still be there, before the body goes past Node.
  await new Promise((resolve) => response.write('', resolve))
  return (await zeroCopy(socket)?.(descriptor, start, end)) ?? start
}
