import type { Answering } from '../boot/answering.js'
import type { ServerContext } from '../boot/context.js'
import { UserError } from '../config/errors.js'
import { explainListenError, serviceTitle, type Service } from '../config/listen-errors.js'
import type { ListenAddress, Listeners } from '../config/listeners.js'
import { dhcp6Socket } from '../dhcp6/listen.js'
import { sitePolicy } from '../dhcp6/site-policy.js'
import type { HttpListener } from '../http/listener.js'
import type { UdpDriver, UdpOptions, UdpSocket } from '../net/udp.js'
import { serveSyslog } from '../syslog/server.js'
import type { TftpServer } from '../tftp/server.js'
import { SOCKET_BUFFER_BYTES } from './announce.js'
import { counterpartOf, dhcp6Interfaces, isNamedBy, servesDhcp6 } from '../config/ipv6-plan.js'

type SharedService = Exclude<keyof Listeners, 'dhcp'>

/** DHCPv6, and the IPv6 side of the other services. It is loaded only once a network has IPv6. */
export class Ipv6Services {
  readonly #context: ServerContext
  readonly #driver: UdpDriver
  readonly #tftp: TftpServer
  readonly #http: HttpListener | undefined
  readonly #answering: Answering
  readonly #sockets = new Map<Service, UdpSocket>()
  #started = false

  constructor(
    context: ServerContext,
    driver: UdpDriver,
    tftp: TftpServer,
    http: HttpListener | undefined,
    answering: Answering,
  ) {
    this.#context = context
    this.#driver = driver
    this.#tftp = tftp
    this.#http = http
    this.#answering = answering
  }

  /** Only the first call does anything. DHCPv6 comes last, so that all it advertises is already there. */
  async start(): Promise<void> {
    if (this.#started) return
    this.#started = true
    const listeners: Listeners = {}
    this.#context.site.listeners6 = listeners
    for (const service of ['tftp', 'http', 'https', 'syslog'] as const)
      listeners[service] = await this.#share(service)
    listeners.dhcp = await this.#listenDhcp()
    this.#announce(listeners)
  }

  stopLeasing(): void {
    this.#sockets.get('dhcp6')?.close()
  }

  /** HTTP's listener closes its own sockets. */
  close(): void {
    for (const socket of this.#sockets.values()) socket.close()
  }

  /** Each service has the same port in both families. */
  async #share(service: SharedService): Promise<ListenAddress | undefined> {
    const context = this.#context
    const ipv4 = context.site.listeners[service]
    if (!ipv4) return undefined
    const address = counterpartOf(ipv4.address, context.site)
    if (address === undefined) {
      context.bus.notice(
        'warn',
        `${serviceTitle(service)} is not served over IPv6: it keeps to ${ipv4.address}, whose interface has no address in an IPv6 network. Add one and restart, or listen on 0.0.0.0.`,
      )
      return undefined
    }
    const at = { address, port: ipv4.port }
    if (service === 'http' || service === 'https') {
      await explainingIpv6(service, at, async () => this.#http?.listen(at, service === 'https'))
      return at
    }
    return this.#listenUdp(service, {
      ...at,
      bufferBytes: SOCKET_BUFFER_BYTES,
      onError: (error) => context.bus.fault(serviceTitle(service), error),
      onDatagram:
        service === 'tftp'
          ? (datagram, socket) => this.#tftp.onDatagram(datagram, socket)
          : (datagram) => serveSyslog(context, datagram),
    })
  }

  async #listenUdp(service: Service, options: UdpOptions): Promise<ListenAddress> {
    const socket = await explainingIpv6(service, options, () => this.#driver.open(options))
    this.#sockets.set(service, socket)
    return { address: options.address, port: socket.port }
  }

  async #listenDhcp(): Promise<ListenAddress | undefined> {
    const context = this.#context
    const { site, state, bus } = context
    if (!servesDhcp6(site)) return undefined
    state.leases.exclude((address) => isNamedBy(site, address))
    const service = {
      policy: sitePolicy(context),
      leases: state.leases,
      servers: state.shared?.servers,
      bus,
    }
    return this.#listenUdp('dhcp6', {
      ...dhcp6Socket(service, site.settings, dhcp6Interfaces(site), this.#answering),
      bufferBytes: SOCKET_BUFFER_BYTES,
    })
  }

  #announce({ dhcp: dhcp6, ...others }: Listeners): void {
    const listening = Object.entries({ dhcp6, ...others }).flatMap(([name, at]) =>
      at ? [[name, `[${at.address}]:${at.port}`] as const] : [],
    )
    const summary = listening.map((entry) => entry.join(' ')).join(', ')
    this.#context.bus.notice('info', `IPv6 is on: ${summary}`, {
      listeners6: Object.fromEntries(listening),
    })
  }
}

async function explainingIpv6<T>(
  service: Service,
  at: ListenAddress,
  open: () => Promise<T>,
): Promise<T> {
  try {
    return await open()
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EAFNOSUPPORT')
      throw explainListenError(service, at, error)
    throw new UserError(
      'A network has ipv6, but this host has IPv6 switched off. Switch it on, or remove that key.',
    )
  }
}
