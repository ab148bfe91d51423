import { once } from 'node:events'
import { createServer, type RequestListener, type Server, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import type { ServerContext } from '../boot/context.js'
import type { ListenAddress } from '../config/listeners.js'
import { unmapIpv4 } from '../net/ipv4.js'
import { loadKernelProgress } from '../net/send-progress.js'
import { loadZeroCopy } from '../net/zero-copy.js'
import { Connections } from './connections.js'
import { SERVER_OPTIONS } from './request-limits.js'

/** Room for a few thousand machines that connect in the same instant. */
const BACKLOG = 4096
/** Long enough for the clients that were already asking to have their leases. */
const LOAD_ROUTES_AFTER_MS = 50

/**
 * Owns the HTTP ports. Fastify takes longer to load than all the rest, and a machine needs DHCP
 * first, so the port opens at once and the routes follow; a request that comes sooner waits for them.
 */
export class HttpListener {
  readonly #context: ServerContext
  readonly #native: boolean
  readonly #connections: Connections
  readonly #servers: Server[] = []
  #routes: Promise<RequestListener> | undefined
  #loader: NodeJS.Timeout | undefined
  readonly #responses = new Set<ServerResponse>()
  #onIdle: (() => void) | undefined

  constructor(context: ServerContext, native: boolean) {
    this.#context = context
    this.#native = native
    const { settings } = context.site
    this.#connections = new Connections(
      {
        title: 'HTTP',
        inAll: settings['http-connection-limit'],
        perAddress: settings['http-address-limit'],
        mends: {
          inAll: 'Raise --http-connection-limit, or add a replica.',
          perAddress:
            'If machines share it, raise --http-address-limit, or list a proxy in --trusted-proxies.',
        },
        proxies: settings['trusted-proxies'],
      },
      context.bus,
    )
  }

  /** Resolves with the port in use. */
  async listen({ address, port }: ListenAddress, secure = false): Promise<number> {
    const server = secure
      ? (await import('./secure-server.js')).createSecureServer(this.#context, SERVER_OPTIONS)
      : createServer(SERVER_OPTIONS)
    this.#connections.guard(server, this.#onRequest, secure)
    await once(
      server.listen({ host: address, port, backlog: BACKLOG, ipv6Only: true }),
      'listening',
    )
    this.#servers.push(server)
    server.on('error', (error) => this.#context.bus.fault('HTTP', error))
    this.#loader ??= setTimeout(() => void this.#loadRoutes(), LOAD_ROUTES_AFTER_MS)
    return (server.address() as AddressInfo).port
  }

  /** Resolves once no request would have to wait for the routes. */
  async ready(): Promise<void> {
    await this.#loadRoutes()
  }

  /**
   * Resolves once no response is under way; a machine in mid-boot is still answered meanwhile.
   * Node's own `close` would cut every download that is still in its buffer, taking it for idle.
   */
  drain(): Promise<void> {
    return new Promise((resolve) => {
      this.#onIdle = resolve
      if (this.#responses.size === 0) resolve()
    })
  }

  /** The peer of each response under way. */
  clients(): string[] {
    return [...this.#responses].map(({ req }) => unmapIpv4(req.socket.remoteAddress ?? ''))
  }

  close(): void {
    clearTimeout(this.#loader)
    this.#connections.close()
    for (const server of this.#servers) server.close().closeAllConnections()
  }

  readonly #onRequest: RequestListener = (request, response) => {
    this.#responses.add(response)
    response.once('close', () => {
      this.#responses.delete(response)
      if (this.#responses.size === 0) this.#onIdle?.()
    })
    void this.#loadRoutes().then((routes) => routes(request, response))
  }

  #loadRoutes(): Promise<RequestListener> {
    return (this.#routes ??= (async () => {
      const { createHttpServer } = await import('./server.js')
      const app = createHttpServer(this.#context, this.#native ? await loadZeroCopy() : undefined)
      if (this.#native) this.#connections.progressOf = await loadKernelProgress()
      await app.ready()
      return (request, response) => app.routing(request, response)
    })())
  }
}
