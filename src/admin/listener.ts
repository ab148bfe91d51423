import { once } from 'node:events'
import { createServer, type RequestListener } from 'node:http'
import type { AddressInfo } from 'node:net'
import { adminAddressOf, readAdminToken, requireTokenOffLoopback } from '../config/admin-access.js'
import { UserError } from '../config/errors.js'
import type { Resolved } from '../config/layers.js'
import { ADMIN_CONNECTIONS } from '../config/limits.js'
import { explainListenError } from '../config/listen-errors.js'
import { Connections } from '../http/connections.js'
import { SERVER_OPTIONS } from '../http/request-limits.js'
import type { AdminContext } from './context.js'

const MEND = 'Close pages and commands that are left running.'

export interface AdminListener {
  close(): void
}

/** Says at once what is wrong with the admin settings, before any other port is opened. */
export function checkAdminSettings({ values }: Resolved): void {
  if (!values['admin-enabled']) return
  requireTokenOffLoopback(values)
  if (values['admin-token-file'] !== undefined) readAdminToken(values['admin-token-file'])
}

/** Opens the port and enters it among the site's listeners. The routes load at the first request. */
export async function listenAdmin(
  context: AdminContext,
  { given }: Resolved,
): Promise<AdminListener | undefined> {
  const { site, bus } = context.server
  if (!site.settings['admin-enabled']) return undefined
  const at = adminAddressOf(site.settings)
  let routes: Promise<RequestListener> | undefined
  const server = createServer(SERVER_OPTIONS)
  const connections = new Connections(
    {
      title: 'the admin API',
      ...ADMIN_CONNECTIONS,
      mends: { inAll: MEND, perAddress: MEND },
      proxies: site.settings['trusted-proxies'],
    },
    bus,
  )
  connections.guard(server, (request, response) => {
    routes ??= import('./server.js').then(({ adminRoutes }) => adminRoutes(context))
    routes
      .then((route) => route(request, response))
      .catch((error: unknown) => {
        bus.fault('the admin API', error)
        response.destroy()
      })
  })
  try {
    await once(server.listen({ host: at.address, port: at.port }), 'listening')
  } catch (cause) {
    connections.close()
    const error = explainListenError('admin', at, cause)
    // Smee has no such port, and whoever comes from it may well use 8081 for something else.
    if (given.has('admin-addr') || !(error instanceof UserError)) throw error
    bus.notice('warn', `${error.message} Machines boot without it.`)
    return undefined
  }
  server.on('error', (error) => bus.fault('the admin API', error))
  site.listeners.admin = { ...at, port: (server.address() as AddressInfo).port }
  return {
    close: () => {
      connections.close()
      server.close().closeAllConnections()
    },
  }
}
