import { messageOf, type EventBus } from '../events/bus.js'
import type { BootEvent } from '../events/events.js'
import { linkIdentity, type LinkIdentity } from '../net/links.js'
import type { Mac } from '../net/mac.js'
import { openRouterSocket, type Frame, type RouterSocket } from '../net/router-socket.js'
import { decode, encodeEmptyAdvertisement } from './codec.js'

/** How far apart a lease and a solicitation may be. A later one is the operating system's. */
const BOOT_WINDOW_MS = 5000
/** A real router answers within 500 ms (RFC 4861, MAX_RA_DELAY_TIME), and gets to speak first. */
const ROUTER_GRACE_MS = 600
const LINK_RECHECK_MS = 10_000
const MAX_TRACKED = 16_384

interface LinkState {
  routerHeard: boolean
  firstSolicitedAt?: number
  identity?: LinkIdentity | undefined
  checkedAt?: number
}

/** What one machine has done lately. Either may come first. */
interface Boot {
  interface: string
  leasedAt?: number
  solicitation?: { at: number; source: Buffer } | undefined
}

interface ResponderEdge {
  socket: Pick<RouterSocket, 'listenOn' | 'send'>
  identityOf: (interfaceName: string) => LinkIdentity | undefined
}

/**
 * iPXE configures IPv4 and IPv6 together, and waits about 13 s for an IPv6 router that is not
 * there. An advertisement that offers nothing ends the wait.
 */
export class RouterResponder {
  readonly #edge: ResponderEdge
  readonly #bus: EventBus
  readonly #links = new Map<string, LinkState>()
  readonly #boots = new Map<Mac, Boot>()

  constructor(edge: ResponderEdge, bus: EventBus) {
    this.#edge = edge
    this.#bus = bus
  }

  onEvent(event: BootEvent): void {
    if (event.kind === 'http' && event.route === 'script' && event.mac !== undefined)
      this.#boots.delete(event.mac)
    if (
      event.kind !== 'dhcp' ||
      !event.fromIpxe ||
      event.relay !== undefined ||
      event.mac === undefined
    )
      return
    if (event.reply?.type !== 'ACK' || event.reply.bootFileName === undefined) return
    const { mac, interface: name } = event
    this.#bootOf(mac, name).leasedAt = performance.now()
    this.#guarded(() => {
      this.#servedLink(name)
      this.#answerIfDue(mac)
    })
  }

  onFrame({ packet, interface: name, sender }: Frame): void {
    const message = decode(packet)
    const link = this.#linkNamed(name)
    if (message?.kind === 'advertisement' && !message.empty && !link.routerHeard) {
      link.routerHeard = true
      this.#bus.notice(
        'debug',
        `${name} has an IPv6 router, ${sender}, so solicitations there are left to it`,
      )
    } else if (message?.kind === 'solicitation' && !link.routerHeard) {
      const at = performance.now()
      link.firstSolicitedAt ??= at
      this.#bootOf(sender, name).solicitation = { at, source: message.source }
      this.#answerIfDue(sender)
    }
  }

  #bootOf(mac: Mac, name: string): Boot {
    const known = this.#boots.get(mac)
    if (known?.interface === name) return known
    // Forgetting costs little: iPXE solicits again, or at worst waits as it would without us.
    if (this.#boots.size >= MAX_TRACKED) this.#boots.clear()
    const boot = { interface: name }
    this.#boots.set(mac, boot)
    return boot
  }

  #linkNamed(name: string): LinkState {
    const link = this.#links.get(name) ?? { routerHeard: false }
    this.#links.set(name, link)
    return link
  }

  /** The state of a link that we lease on, with what the host knows of it kept fresh. */
  #servedLink(name: string): LinkState {
    const link = this.#linkNamed(name)
    if (performance.now() - (link.checkedAt ?? -Infinity) > LINK_RECHECK_MS) {
      link.checkedAt = performance.now()
      link.identity = this.#edge.identityOf(name)
      this.#edge.socket.listenOn(name)
    }
    return link
  }

  #answerIfDue(mac: Mac): void {
    const boot = this.#boots.get(mac)
    const now = performance.now()
    if (
      !boot?.solicitation ||
      now - Math.min(boot.solicitation.at, boot.leasedAt ?? -Infinity) > BOOT_WINDOW_MS
    )
      return
    const { routerHeard, identity, firstSolicitedAt = now } = this.#servedLink(boot.interface)
    // A routed address of our own means a router spoke before we started, or that this host is one.
    if (routerHeard || !identity || identity.hasRoutedIpv6) return
    const graceLeft = firstSolicitedAt + ROUTER_GRACE_MS - now
    if (graceLeft > 0) {
      setTimeout(() => this.#guarded(() => this.#answerIfDue(mac)), graceLeft).unref()
      return
    }
    this.#edge.socket.send(
      encodeEmptyAdvertisement(identity.mac, boot.solicitation.source),
      boot.interface,
      mac,
    )
    boot.solicitation = undefined
    this.#bus.notice('debug', 'told iPXE that there is no IPv6 router', {
      mac,
      interface: boot.interface,
    })
  }

  #guarded(step: () => void): void {
    try {
      step()
    } catch (error) {
      this.#bus.fault('IPv6 router solicitation', error)
    }
  }
}

/** Returns the socket for the caller to close, or nothing where there can be none. */
export async function answerRouterSolicitations(bus: EventBus): Promise<RouterSocket | undefined> {
  try {
    const socket = await openRouterSocket(
      (frame) => responder.onFrame(frame),
      (error) => bus.fault('IPv6 router solicitation', error),
    )
    const responder: RouterResponder = new RouterResponder(
      { socket, identityOf: linkIdentity },
      bus,
    )
    bus.subscribe((event) => responder.onEvent(event))
    return socket
  } catch (error) {
    bus.notice(
      'warn',
      `iPXE may wait 13 s for an IPv6 router: we cannot hear its solicitations (${messageOf(error)}). Grant CAP_NET_RAW, or set --ipxe-skip-router-wait=false.`,
    )
    return undefined
  }
}
