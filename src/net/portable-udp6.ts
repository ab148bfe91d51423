import type { RemoteInfo, Socket } from 'node:dgram'
import { DgramGroup } from './dgram-group.js'
import { ANY_IPV6, inSubnet6, isLinkLocal, parseIpv6, type Ipv6 } from './ipv6.js'
import { ETHERNET_MTU, hostAddresses6, interfaceWithAddress, type Link } from './links.js'
import type { Datagram, Path, UdpOptions } from './udp.js'

/**
 * A socket for each address tells the address asked, and one on the wildcard hears multicast. The
 * zone of a link-local sender tells the interface, so unlike IPv4 this serves them all.
 */
export class PortableUdp6 extends DgramGroup {
  constructor(options: UdpOptions) {
    super(options, { type: 'udp6', ipv6Only: true, reuseAddr: options.groups !== undefined })
  }

  async open(): Promise<void> {
    const { address, groups } = this.options
    const name = interfaceWithAddress(address)
    await this.claimPort(zoned(address, name))
    if (address !== ANY_IPV6) return this.#listenAt(address, name ?? '')
    if (groups) await this.listen(ANY_IPV6, (data, peer) => this.#describe(data, peer, ANY_IPV6))
    await this.#rescan()
    this.follow(() => this.#rescan())
  }

  protected route({ localAddress, remoteAddress, link }: Path): [Socket | undefined, string] {
    const socket = this.sockets.get(zoned(localAddress, link?.name)) ?? this.sockets.get(ANY_IPV6)
    return [socket, zoned(remoteAddress, link?.name)]
  }

  /** A new address cannot be bound until duplicate detection ends, so failures are tried again. */
  async #rescan(): Promise<void> {
    const { interfaces, groups = [] } = this.options
    const present = [ANY_IPV6]
    for (const [name, subnets] of hostAddresses6(0)) {
      if (interfaces?.includes(name) === false) continue
      for (const group of groups) this.#join(group, name)
      for (const { address } of subnets) {
        present.push(zoned(address, name))
        if (!this.sockets.has(zoned(address, name)))
          await this.#listenAt(address, name).catch(() => undefined)
      }
    }
    this.keepOnly(present)
  }

  #join(group: Ipv6, name: string): void {
    try {
      this.sockets.get(ANY_IPV6)?.addMembership(group, `${ANY_IPV6}%${name}`)
    } catch {
      // It has joined already, or the interface has no multicast.
    }
  }

  async #listenAt(address: Ipv6, name: string): Promise<void> {
    await this.listen(zoned(address, name), (data, peer) =>
      this.#describe(data, peer, address, name),
    )
  }

  #describe(
    data: Buffer,
    peer: RemoteInfo,
    localAddress: Ipv6,
    home?: string,
  ): Datagram | undefined {
    const [address = '', zone] = peer.address.split('%')
    const remoteAddress = parseIpv6(address) ?? address
    const name = zone ?? home ?? interfaceFacing(remoteAddress) ?? ''
    if (this.options.interfaces?.includes(name) === false) return undefined
    const ipv6 = hostAddresses6().get(name) ?? []
    const link: Link = { name, index: 0, mtu: ETHERNET_MTU, addresses: [], ipv6 }
    const broadcast = localAddress === ANY_IPV6
    return { data, remoteAddress, remotePort: peer.port, localAddress, link, broadcast }
  }
}

function zoned(address: Ipv6, interfaceName: string | undefined): string {
  return isLinkLocal(address) && interfaceName ? `${address}%${interfaceName}` : address
}

function interfaceFacing(peer: Ipv6): string | undefined {
  return [...hostAddresses6()].find(([, subnets]) =>
    subnets.some((own) => inSubnet6(peer, own)),
  )?.[0]
}
