import type { ServerContext } from '../boot/context.js'
import { MAX_COUNTED_SOURCES, SYSLOG_MESSAGE_BYTES, SYSLOG_PERIOD_MS } from '../config/limits.js'
import { withoutTokens } from '../config/secrets.js'
import type { EventBus } from '../events/bus.js'
import { Tally } from '../events/tally.js'
import type { Datagram } from '../net/udp.js'
import { decode } from './codec.js'

/** One for each daemon, whose IPv4 and IPv6 sockets share it. */
const tallies = new WeakMap<EventBus, Tally>()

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
  let tally = tallies.get(bus)
  if (!tally) tallies.set(bus, (tally = new Tally(SYSLOG_PERIOD_MS, MAX_COUNTED_SOURCES)))
  const limit = site.settings['syslog-address-limit']
  const messages = Math.ceil(bytes / SYSLOG_MESSAGE_BYTES)
  const count = tally.add(sender, messages)
  if (count <= limit) return true
  if (count - messages <= limit) {
    const seconds = SYSLOG_PERIOD_MS / 1000
    bus.notice(
      'warn',
      `syslog from ${tally.nameOf(sender)} passed the limit of ${limit} messages in ${seconds} s, and is dropped for the rest of that time. Quiet the sender, or raise --syslog-address-limit.`,
    )
  }
  return false
}
