import type { ServerContext } from '../boot/context.js'
import { PacketRate } from '../boot/packet-rate.js'
import { SYSLOG_MESSAGE_BYTES } from '../config/limits.js'
import { withoutTokens } from '../config/secrets.js'
import type { EventBus } from '../events/bus.js'
import type { Datagram } from '../net/udp.js'
import { decode } from './codec.js'

/** One for each daemon, whose IPv4 and IPv6 sockets share it. */
const rates = new WeakMap<EventBus, PacketRate>()

/** The sender is known by its address: the host name in a message is whatever it chose to say. */
export function serveSyslog(context: ServerContext, { data, remoteAddress }: Datagram): void {
  if (data.length === 0 || !isWithinRate(context, remoteAddress, data.length)) return
  const message = decode(data)
  // A kernel prints its command line, and iPXE each URL that it fetches.
  message.text = withoutTokens(message.text)
  context.bus.emit({
    kind: 'syslog',
    ...context.identify(remoteAddress),
    client: remoteAddress,
    message,
  })
}

function isWithinRate({ bus, site }: ServerContext, sender: string, bytes: number): boolean {
  let rate = rates.get(bus)
  if (!rate) {
    const describe = (address: string) => `syslog from ${address}`
    rates.set(bus, (rate = new PacketRate('syslog-address-limit', site.settings, bus, describe)))
  }
  return rate.admits(sender, Math.ceil(bytes / SYSLOG_MESSAGE_BYTES))
}
