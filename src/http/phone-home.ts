import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { reporterAt } from '../boot/catch-up.js'
import type { ServerContext } from '../boot/context.js'
import { MARK } from '../boot/links.js'
import { awaitedMark, markInstalled } from '../boot/marks.js'
import type { Mac } from '../net/mac.js'
import { clientAddress, sendText } from './exchange.js'

/** Some iPXE builds have no `params`, and so cannot POST. */
const METHODS = ['GET', 'POST']

export function addPhoneHome(app: FastifyInstance, context: ServerContext): void {
  const accept = async (
    request: FastifyRequest,
    reply: FastifyReply,
    mac: Mac,
    mark: string | undefined,
    state = 'phone-home',
  ): Promise<FastifyReply> => {
    const client = clientAddress(request)
    request.note = { route: 'metadata', mac }
    context.bus.emit({ kind: 'report', ...context.identify(client, mac), client, state })
    const stored = mark === undefined || (await markInstalled(context, mac, mark))
    reply.header('cache-control', 'no-store')
    return stored
      ? sendText(reply, 200, 'ok\n')
      : sendText(reply, 503, "The install could not be recorded. Aglet's log says why.\n")
  }

  app.route({
    method: METHODS,
    url: '/phone-home',
    exposeHeadRoute: false,
    handler: async (request, reply) => {
      const address = clientAddress(request)
      const mac = await reporterAt(context, address)
      if (mac !== undefined)
        return accept(request, reply, mac, await awaitedMark(context, mac, address))
      request.note = {
        route: 'metadata',
        reason: `no machine is known at ${address}: a profile's phoneHomeUrl works from any address`,
      }
      return sendText(reply, 404, 'No machine is known at your address.\n')
    },
  })
  app.route<{ Params: { '*': string } }>({
    method: METHODS,
    url: '/phone-home/*',
    exposeHeadRoute: false,
    handler: (request, reply) => {
      const { mac, location, role } = context.names.unseal(request.params['*']) ?? {}
      if (mac === undefined || !location?.startsWith(MARK))
        return sendText(reply, 404, 'Not found.\n')
      return accept(request, reply, mac, location.slice(MARK.length) || undefined, role)
    },
  })
}
