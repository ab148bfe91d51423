import Fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify'
import { requestedFile } from '../assets/request-path.js'
import { AUTOEXEC_NAME, autoexecScript } from '../boot/autoexec.js'
import type { ServerContext } from '../boot/context.js'
import { withoutTokens } from '../config/secrets.js'
import { binaryUrl, SCRIPT_NAME, scriptUrlParts } from '../config/site.js'
import { VERSION } from '../config/version.js'
import type { ZeroCopy } from '../net/zero-copy.js'
import { StalledReader } from './connections.js'
import { addressAsked, clientAddress, explain, sendText } from './exchange.js'
import { addFileRoutes } from './file-routes.js'
import { addIsoRoute } from './iso-route.js'
import { addMetadataRoutes } from './metadata-routes.js'
import { addMonitoringRoutes } from './monitoring-routes.js'
import { addPhoneHome } from './phone-home.js'
import { addPixiecoreRoutes } from './pixiecore-routes.js'
import { bodyTooLarge } from './request-limits.js'
import { serveScript } from './script-route.js'
import { sendFile } from './send-file.js'

const BINARY_FOLDER = '/ipxe/'

/** No route redirects: EDK2 does not follow. */
export function createHttpServer(context: ServerContext, zeroCopy?: ZeroCopy): FastifyInstance {
  const app = Fastify({
    trustProxy: context.site.settings['trusted-proxies']?.flatMap(withoutPrefixZero) ?? false,
    // shim asks for paths with a doubled slash.
    frameworkErrors: (_error, request, reply) => {
      reportWhenClosed(context, request, reply)
      void sendText(reply, 400, 'Bad request.\n')
    },
    routerOptions: { ignoreDuplicateSlashes: true, ignoreTrailingSlash: true },
  })
  app.decorate('zeroCopy', zeroCopy).decorateRequest('note', null)
  // As in Smee, a script may be asked for with any method. No body is ever read.
  app.removeAllContentTypeParsers()
  app.addContentTypeParser('*', (_request, _body, done) => done(null))
  app.addHook('onRequest', (request, reply, done) => {
    reportWhenClosed(context, request, reply)
    done()
  })
  app.setErrorHandler((error: Error & { statusCode?: number }, request, reply) => {
    const status = error.statusCode ?? 500
    if (status === 413) {
      const text = bodyTooLarge(request.routeOptions.bodyLimit)
      explain(request, text)
      return sendText(reply, status, `${text}\n`)
    }
    if (status >= 500) context.bus.fault('HTTP', error)
    return sendText(
      reply,
      status,
      status >= 500 ? "The request failed. Aglet's log says why.\n" : 'Bad request.\n',
    )
  })

  app.get('/healthcheck', (request) => {
    request.note = { route: 'health' }
    const { kind, state, records } = context.store.status()
    // `git_rev` and `goroutines` keep the types that Smee's monitors parse.
    const goroutines = process.getActiveResourcesInfo().length
    return {
      git_rev: VERSION,
      uptime: process.uptime(),
      goroutines,
      store: { kind, state, records },
    }
  })
  if (context.monitor) addMonitoringRoutes(app, context.monitor)
  addPhoneHome(app, context)
  addFileRoutes(app, context)
  if (context.site.settings['http-metadata-enabled']) addMetadataRoutes(app, context)
  if (context.site.settings['iso-enabled']) addIsoRoute(app, context)
  if (context.booter) addPixiecoreRoutes(app, context, context.booter)
  app.all('/*', bootRoutes(context))
  return app
}

/** Fastify refuses a range of /0, so that becomes its two halves. */
function withoutPrefixZero(range: string): string[] {
  if (!/\/0+$/.test(range)) return [range]
  return range.includes(':') ? ['::/1', '8000::/1'] : ['0.0.0.0/1', '128.0.0.0/1']
}

/** Smee's routes go by a path's last segments, which a router's patterns cannot express. */
function bootRoutes(context: ServerContext) {
  const { settings } = context.site
  // The advertised URLs may have been moved, and whatever is advertised must be served.
  const scriptNames = [SCRIPT_NAME, scriptUrlParts(context.site, 'host')[1].replace(/[?#].*/, '')]
  const binaryFolders = [BINARY_FOLDER, new URL(binaryUrl(context.site, 'host', '')).pathname]

  return async (
    request: FastifyRequest<{ Params: { '*': string } }>,
    reply: FastifyReply,
  ): Promise<FastifyReply> => {
    const path = `/${request.params['*']}`
    const { name, mac } = requestedFile(path)
    if (settings['http-ipxe-script-enabled'] && scriptNames.includes(name)) {
      return serveScript(context, mac, request, reply)
    }
    if (
      !settings['http-ipxe-binary-enabled'] ||
      !binaryFolders.some((folder) => path.startsWith(folder))
    ) {
      return sendText(reply, 404, 'Not found.\n')
    }
    request.note = { route: 'binary', mac }
    if (request.method !== 'GET' && request.method !== 'HEAD') {
      return sendText(reply.header('allow', 'GET, HEAD'), 405, 'Use GET or HEAD.\n')
    }
    const autoexec =
      name === AUTOEXEC_NAME ? autoexecScript(context.site, addressAsked(request), mac) : undefined
    if (autoexec !== undefined) return sendText(reply, 200, autoexec)
    const binary = context.binaries.get(name)
    return binary
      ? sendFile(name, binary, reply)
      : sendText(reply, 404, 'There is no such binary.\n')
  }
}

function whyCutShort({ socket }: FastifyRequest): string {
  return socket.errored instanceof StalledReader
    ? socket.errored.message
    : 'the client closed the connection before the end'
}

/** `close` comes for a download that the client cut short too, where Fastify's onResponse does not. */
function reportWhenClosed(
  context: ServerContext,
  request: FastifyRequest,
  reply: FastifyReply,
): void {
  const startedAt = performance.now()
  const client = clientAddress(request)
  reply.raw.once('close', () => {
    const {
      route,
      mac,
      reason,
      broken,
      role,
      next,
      deadEnd = false,
    } = request.note ?? { route: 'other' }
    // Node also calls a response finished whose one large write failed half way.
    const finished = reply.raw.writableFinished && !request.socket.errored
    context.bus.emit({
      kind: 'http',
      ...context.identify(client, mac),
      route,
      role,
      next,
      deadEnd,
      cutShort: !finished,
      broken,
      method: request.method,
      uri: withoutTokens(request.url),
      client,
      status: reply.statusCode,
      durationMs: performance.now() - startedAt,
      reason: finished || broken ? reason : whyCutShort(request),
    })
  })
}
