import { checkAdminSettings, listenAdmin, type AdminListener } from './admin/listener.js'
import { Answering } from './boot/answering.js'
import type { Configuration } from './config/configuration.js'
import { UserError } from './config/errors.js'
import { explainListenError, serviceTitle, type Service } from './config/listen-errors.js'
import type { ListenAddress } from './config/listeners.js'
import { leasesAddresses, type Site, type SitePlan } from './config/site.js'
import { announce, listeningOn, listeningOn6, SOCKET_BUFFER_BYTES } from './daemon/announce.js'
import { Monitoring } from './daemon/monitoring.js'
import type { Ipv6Services } from './daemon/ipv6-services.js'
import { openContext, type ContextOptions, type OpenContext } from './daemon/open-context.js'
import { clientRate } from './dhcp/client-rate.js'
import { keepPools } from './dhcp/pool-upkeep.js'
import { warnOfUnroutedRelays } from './dhcp/relay-routes.js'
import { serveDhcp } from './dhcp/server.js'
import { reportFaultsGained } from './hardware/report.js'
import { HttpListener } from './http/listener.js'
import { answerRouterSolicitations } from './ndp/responder.js'
import { isLoopback } from './net/ipv4.js'
import type { RouterSocket } from './net/router-socket.js'
import { loadSharedPortDriver, loadUdpDriver } from './net/udp-driver.js'
import type { UdpDriver, UdpOptions, UdpSocket } from './net/udp.js'
import { serveSyslog } from './syslog/server.js'
import type { JournalReader } from './telemetry/journal/types.js'
import { TftpServer } from './tftp/server.js'

/** With fewer records, even a cold server answers all their machines at once within 50 ms. */
const CROWD = 250

/** Wires the store and the servers together, and takes them apart again. */
export class Daemon {
  /** Set while a reload has been refused. */
  configurationError: string | undefined
  readonly #context: OpenContext
  readonly #driver: UdpDriver
  readonly #sockets = new Map<Service, UdpSocket>()
  readonly #tftp: TftpServer
  readonly #monitoring: Monitoring
  readonly #answering = new Answering()
  #http: HttpListener | undefined
  #admin: AdminListener | undefined
  #ipv6: Ipv6Services | undefined
  #routerSocket: RouterSocket | undefined

  static async start(configuration: Configuration, options: ContextOptions): Promise<Daemon> {
    const { bus } = options
    checkAdminSettings(configuration)
    const [context, { driver, fallbackReason }] = await Promise.all([
      openContext(configuration, options),
      loadUdpDriver(configuration.values['native-sockets']),
    ])
    if (fallbackReason !== undefined)
      bus.notice('warn', `native sockets are not in use: ${fallbackReason}`)
    warnOfUnroutedRelays(bus)
    keepPools(context)
    const daemon = new Daemon(context, driver)
    try {
      await daemon.#monitoring.startTracing()
      await daemon.#listenForFiles()
      const listening = () =>
        Object.fromEntries([
          ...listeningOn(context.site, daemon.#sockets),
          ...listeningOn6(context.site),
        ])
      const told = {
        server: context,
        journal: daemon.journal,
        listening,
        configurationError: () => daemon.configurationError,
      }
      daemon.#admin = await listenAdmin(told, configuration)
      await daemon.#listenForDhcp()
      await daemon.followNetworks()
    } catch (error) {
      await daemon.stop(Promise.resolve())
      throw error
    }
    daemon.#monitoring.phase = 'serving'
    announce(context, daemon.#sockets, driver)
    return daemon
  }

  private constructor(context: OpenContext, driver: UdpDriver) {
    this.#monitoring = new Monitoring(context, {
      downloads: () => ({ tftp: this.#tftp.clients(), http: this.#http?.clients() ?? [] }),
      udpPorts: () => [...this.#sockets].map(([service, { port }]) => [service, port]),
    })
    this.#context = { ...context, monitor: this.#monitoring }
    this.#driver = driver
    this.#tftp = new TftpServer(context, driver)
  }

  get site(): Site {
    return this.#context.site
  }

  get journal(): JournalReader {
    return this.#monitoring.journal
  }

  /** Starts IPv6 once a network has it. */
  async followNetworks(): Promise<void> {
    if (!this.site.networks.some(({ ipv6 }) => ipv6)) return
    const { Ipv6Services } = await import('./daemon/ipv6-services.js')
    this.#ipv6 ??= new Ipv6Services(
      this.#context,
      this.#driver,
      this.#tftp,
      this.#http,
      this.#answering,
    )
    await this.#ipv6.start()
  }

  recheckRecords(former: SitePlan): void {
    reportFaultsGained(this.#context, former)
  }

  reloadStore(): void {
    this.#context.store.reload?.()
  }

  /** Turns unready, and goes on serving. */
  drain(): void {
    this.#monitoring.phase = 'draining'
  }

  /** Starts no new boot, and lets running transfers finish until `deadline` comes. */
  async stop(deadline: Promise<unknown>): Promise<void> {
    this.#monitoring.phase = 'stopping'
    await this.#answering.stop(deadline)
    this.#closeSockets('dhcp', 'boot-server')
    this.#ipv6?.stopLeasing()
    await Promise.race([Promise.all([this.#tftp.drain(), this.#http?.drain()]), deadline])
    this.#tftp.abort()
    this.#http?.close()
    this.#admin?.close()
    this.#closeSockets('tftp', 'syslog')
    this.#ipv6?.close()
    this.#routerSocket?.close()
    await Promise.all([this.#context.close(), this.#monitoring.stop()])
  }

  async #listenForFiles(): Promise<void> {
    const context = this.#context
    const { listeners } = context.site
    listeners.http &&= await this.#listenHttp('http', listeners.http)
    listeners.https &&= await this.#listenHttp('https', listeners.https)
    listeners.tftp &&= await this.#listenUdp('tftp', listeners.tftp, {
      onDatagram: (datagram, socket) => this.#tftp.onDatagram(datagram, socket),
    })
    listeners.syslog &&= await this.#listenUdp('syslog', listeners.syslog, {
      onDatagram: (datagram) => serveSyslog(context, datagram),
    })
  }

  /** DHCP comes last, so that all it advertises is there, and the site has the shape that the warm-up saw. */
  async #listenForDhcp(): Promise<void> {
    const context = this.#context
    const { listeners, settings } = context.site
    if (!listeners.dhcp) return
    if (context.store.status().records >= CROWD) await this.#prepareForCrowd()

    const onNetwork = leasesAddresses(context.site) && !isLoopback(listeners.dhcp.address)
    if (settings['ipxe-skip-router-wait'] && onNetwork && this.#driver.name === 'native') {
      this.#routerSocket = await answerRouterSolicitations(context.bus)
    }

    const isWithinRate = clientRate(context)
    const listenDhcp = (
      service: 'dhcp' | 'boot-server',
      at: ListenAddress,
    ): Promise<ListenAddress> =>
      this.#listenUdp(service, at, {
        interfaces: settings['dhcp-iface'],
        broadcast: true,
        urgent: true,
        onDatagram: (datagram, socket) => {
          if (this.#answering.isOpen && isWithinRate(datagram.data))
            this.#answering.follow(serveDhcp(service, context, datagram, socket))
        },
      })
    const bound = await listenDhcp('dhcp', listeners.dhcp)
    // Any store into the site makes V8 drop the code that the warm-up compiled.
    if (listeners.dhcp.port === 0) listeners.dhcp = bound
    try {
      await listenDhcp('boot-server', {
        address: listeners.dhcp.address,
        port: settings['dhcp-proxy-port'],
      })
    } catch (error) {
      // Our leases send no firmware to that port, so only a proxy cannot do without it.
      if (!leasesAddresses(context.site) || !(error instanceof UserError)) throw error
      context.bus.notice('warn', error.message)
    }
  }

  /** Does now what would otherwise hold up the first wave of machines. */
  async #prepareForCrowd(): Promise<void> {
    await this.#http?.ready()
    await (await import('./daemon/warm-up.js')).warmUp(this.#context, this.#driver)
  }

  async #listenHttp(service: 'http' | 'https', at: ListenAddress): Promise<ListenAddress> {
    this.#http ??= new HttpListener(this.#context, this.#driver.name === 'native')
    try {
      return { ...at, port: await this.#http.listen(at, service === 'https') }
    } catch (error) {
      throw explainListenError(service, at, error)
    }
  }

  async #listenUdp(
    service: Service,
    at: ListenAddress,
    options: Pick<UdpOptions, 'onDatagram' | 'interfaces' | 'broadcast' | 'urgent'>,
  ): Promise<ListenAddress> {
    const onError = (error: unknown): void => this.#context.bus.fault(serviceTitle(service), error)
    try {
      const shares = service === 'dhcp' && this.#context.site.settings['dhcp-no-bind']
      const driver = shares ? await loadSharedPortDriver() : this.#driver
      const socket = await driver.open({
        ...at,
        ...options,
        bufferBytes: SOCKET_BUFFER_BYTES,
        onError,
      })
      this.#sockets.set(service, socket)
      return { ...at, port: socket.port }
    } catch (error) {
      throw explainListenError(service, at, error)
    }
  }

  #closeSockets(...services: Service[]): void {
    for (const service of services) this.#sockets.get(service)?.close()
  }
}
