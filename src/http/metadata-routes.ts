import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import type { ServerContext } from '../boot/context.js'
import { MAX_EVENT_BYTES } from '../config/limits.js'
import { addressAsked, clientAddress, sendText } from './exchange.js'

const DOCUMENTS = [
  '/nocloud',
  '/nocloud/*',
  '/2009-04-04',
  '/2009-04-04/*',
  '/metadata',
  '/userdata',
]

export function addMetadataRoutes(app: FastifyInstance, context: ServerContext): void {
  const handler = async (request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> => {
    request.note = { route: 'metadata' }
    const { '*': rest = '' } = request.params as { '*'?: string }
    const route = request.routeOptions.url?.replace('*', rest) ?? ''
    const { status, format, text, mac, reason } = await context.answerMetadata(context, {
      path: route.split('/').filter((segment) => segment !== ''),
      client: clientAddress(request),
      asked: addressAsked(request),
      body:
        request.method === 'POST'
          ? ((request.body as Buffer | undefined) ?? '').toString()
          : undefined,
    })
    request.note = { route: 'metadata', mac, reason }
    // Every machine asks for the same URLs, so a cache would hand one the data of another.
    reply.header('cache-control', 'no-store')
    return format === 'json'
      ? reply.code(status).type('application/json; charset=utf-8').send(text)
      : sendText(reply, status, text)
  }
  for (const url of DOCUMENTS) app.get(url, handler)
  void app.register((scope, _options, done) => {
    scope.removeAllContentTypeParsers()
    scope.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, parsed) =>
      parsed(null, body),
    )
    scope.post('/events', { bodyLimit: MAX_EVENT_BYTES }, handler)
    done()
  })
}
