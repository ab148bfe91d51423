import { pipeline } from 'node:stream/promises'
import type { FastifyReply } from 'fastify'
import { Unavailable, type Content } from '../assets/content.js'
import { withSize } from '../assets/joined-content.js'
import { messageOf } from '../events/bus.js'
import { explain, sendText } from './exchange.js'
import { contentTypeOf, prepareFileReply } from './file-headers.js'
import { startReply } from './start-reply.js'

const STATUSES = { missing: 404, origin: 502, local: 500 }

/** Answers GET and HEAD with what `open` gives, and closes that. Nothing is a 404. */
export async function sendContent(
  reply: FastifyReply,
  name: string,
  open: () => Promise<Content | undefined>,
): Promise<FastifyReply> {
  const { request } = reply
  let content: Content | undefined
  try {
    content = await open()
    // A plain GET can follow a download of unknown length. The rest must wait for its end.
    if (content && (request.method === 'HEAD' || request.headers.range !== undefined))
      content = await withSize(content)
  } catch (error) {
    if (!(error instanceof Unavailable)) throw error
    explain(request, error.message)
    return sendText(reply, STATUSES[error.kind], "The file cannot be had. Aglet's log says why.\n")
  }
  if (!content) return sendText(reply, 404, 'Not found.\n')
  try {
    return await stream(reply, name, content)
  } finally {
    content.close()
  }
}

async function stream(reply: FastifyReply, name: string, content: Content): Promise<FastifyReply> {
  const { size, etag } = content
  let range: { start: number; end: number } | undefined
  if (size === undefined) reply.header('content-type', contentTypeOf(name))
  else {
    range = prepareFileReply(reply, name, size, { etag, modified: content.modified?.toUTCString() })
    if (!range) return reply.send()
    reply.header('content-length', range.end + 1 - range.start)
  }
  // The last byte always takes the usual way, which fails if the file has changed meanwhile.
  const reached = await startReply(reply, content.descriptor, range?.start ?? 0, range?.end ?? 0)
  const response = reply.raw
  if (reply.request.method === 'HEAD' || size === 0) {
    response.end()
    return reply
  }
  const source = content.stream(reached, range?.end)
  // This runs before the pipeline cuts the connection, which is how a client learns of the failure.
  source.once('error', (error) => {
    if (!response.destroyed) explain(reply.request, messageOf(error), true)
  })
  await pipeline(source, response).catch(() => undefined)
  return reply
}
