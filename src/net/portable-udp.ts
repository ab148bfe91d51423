import type { Socket } from 'node:dgram'
import { DgramGroup } from './dgram-group.js'
import { ANY_ADDRESS, isLoopback, type Ipv4 } from './ipv4.js'
import { isIpv6 } from './ipv6.js'
import { ETHERNET_MTU, hostAddresses, interfaceWithAddress, type Link } from './links.js'
import { systemError, type Path, type UdpDriver, type UdpOptions } from './udp.js'

/**
 * UDP through Node's `dgram`, which reports neither the arrival interface nor the address asked.
 * One socket for each address tells the latter. Broadcasts cannot be told apart at all, so a
 * broadcast listener serves one interface.
 */
export const portableUdp: UdpDriver = {
  name: 'portable',
  async open(options) {
    const udp = isIpv6(options.address)
      ? new (await import('./portable-udp6.js')).PortableUdp6(options)
      : new PortableUdp4(options)
    try {
      await udp.open()
    } catch (error) {
      udp.close()
      throw error
    }
    return udp
  },
}

interface Binding {
  address: Ipv4
  link: Link
}

class PortableUdp4 extends DgramGroup {
  /** Those of the last scan. Broadcasts are taken to have come to the first. */
  #bindings: [Binding, ...Binding[]]

  constructor(options: UdpOptions) {
    const [first, ...others] = chooseBindings(options)
    if (!first) throw systemError('ENODEV', 'bind', 'no interface has an IPv4 address')
    super(options, { type: 'udp4', reuseAddr: options.broadcast === true })
    this.#bindings = [first, ...others]
  }

  get limitation(): string | undefined {
    return this.#hearsBroadcasts
      ? `it serves only ${this.#bindings[0].link.name}, and takes every broadcast to come from there`
      : undefined
  }

  async open(): Promise<void> {
    await this.claimPort(this.options.address)
    for (const address of this.#wanted) await this.#listen(address)
    if (this.options.address === ANY_ADDRESS) this.follow(() => this.#rescan())
  }

  protected route({ localAddress, remoteAddress }: Path): [Socket | undefined, string] {
    const socket = this.sockets.get(localAddress) ?? this.sockets.get(this.#bindings[0].address)
    return [socket, remoteAddress]
  }

  get #hearsBroadcasts(): boolean {
    return this.options.broadcast === true && !isLoopback(this.#bindings[0].address)
  }

  /** A socket bound to a unicast address misses broadcasts. */
  get #wanted(): Ipv4[] {
    const own = this.#bindings.map(({ address }) => address)
    return this.#hearsBroadcasts ? [...own, ANY_ADDRESS] : own
  }

  /** An address that cannot be bound now is tried again at the next scan. */
  async #rescan(): Promise<void> {
    // DHCP keeps to its interface while that is down: the next may be someone else's network.
    const kept = this.#hearsBroadcasts && { interfaces: [this.#bindings[0].link.name] }
    const [first, ...others] = chooseBindings({ ...this.options, ...kept })
    if (!first) return
    this.#bindings = [first, ...others]
    this.keepOnly(this.#wanted)
    for (const address of this.#wanted)
      if (!this.sockets.has(address)) await this.#listen(address).catch(() => undefined)
  }

  async #listen(bindTo: Ipv4): Promise<void> {
    const broadcast = bindTo === ANY_ADDRESS
    const socket = await this.listen(bindTo, (data, { address: remoteAddress, port }) => {
      const { address: localAddress, link } =
        this.#bindings.find(({ address }) => address === bindTo) ?? this.#bindings[0]
      return { data, remoteAddress, remotePort: port, localAddress, link, broadcast }
    })
    if (this.options.broadcast && !this.closing) socket.setBroadcast(true)
  }
}

function chooseBindings({ address, interfaces, broadcast }: UdpOptions): Binding[] {
  if (address !== ANY_ADDRESS) {
    return [{ address, link: linkNamed(interfaceWithAddress(address) ?? '') }]
  }
  const links = (interfaces ?? [...hostAddresses().keys()]).map(linkNamed)
  const bindings = links.flatMap((link) => link.addresses.map(({ address }) => ({ address, link })))
  if (!broadcast) return bindings
  const served = bindings.find((binding) => !isLoopback(binding.address)) ?? bindings[0]
  return bindings.filter((binding) => binding.link === served?.link)
}

function linkNamed(name: string): Link {
  return { name, index: 0, mtu: ETHERNET_MTU, addresses: hostAddresses().get(name) ?? [] }
}
