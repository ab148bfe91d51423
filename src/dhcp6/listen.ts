import type { Answering } from '../boot/answering.js'
import { PacketRate } from '../boot/packet-rate.js'
import type { Settings } from '../config/settings.js'
import { ANY_IPV6 } from '../net/ipv6.js'
import type { UdpOptions } from '../net/udp.js'
import { SERVER_GROUPS } from './constants.js'
import { serveDhcp6, type Dhcp6Service } from './server.js'

/** How to open a socket that serves DHCPv6. With no `interfaces` it hears them all. */
export function dhcp6Socket(
  service: Dhcp6Service,
  settings: Settings,
  interfaces: readonly string[] | undefined,
  answering: Answering,
): UdpOptions {
  const onError = (error: unknown): void => service.bus.fault('DHCPv6', error)
  const describe = (duid: string) => `DHCPv6 from ${duid}`
  const rate = new PacketRate('dhcp-client-limit', settings, service.bus, describe)
  const limited = { ...service, rate }
  return {
    address: ANY_IPV6,
    port: settings['dhcp6-port'],
    interfaces,
    groups: SERVER_GROUPS,
    urgent: true,
    onDatagram: (datagram, socket) => {
      if (answering.isOpen) answering.follow(serveDhcp6(limited, datagram, socket).catch(onError))
    },
    onError,
  }
}
