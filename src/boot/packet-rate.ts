import { MAX_COUNTED_SOURCES, RATE_PERIOD_MS } from '../config/limits.js'
import type { Settings } from '../config/settings.js'
import type { EventBus } from '../events/bus.js'
import { OTHER_SOURCES, Tally } from '../events/tally.js'

type RateSetting = 'dhcp-client-limit' | 'syslog-address-limit'

/** Gives each sender the same share of a period, so that a noisy one is dropped before it costs more. */
export class PacketRate {
  readonly #tally = new Tally(RATE_PERIOD_MS, MAX_COUNTED_SOURCES)
  readonly #limit: number
  readonly #warn: (sender: string) => void

  /** `describe` says what a sender sent, such as "syslog from 192.0.2.1". */
  constructor(
    setting: RateSetting,
    settings: Settings,
    bus: EventBus,
    describe: (sender: string) => string,
  ) {
    this.#limit = settings[setting]
    this.#warn = (sender) =>
      bus.notice(
        'warn',
        `${describe(sender)} passed the limit of ${this.#limit} messages in ${RATE_PERIOD_MS / 1000} s, and is dropped for the rest of that time. Quiet the sender, or raise --${setting}.`,
      )
  }

  admits(sender: string, messages = 1): boolean {
    const count = this.#tally.add(sender, messages)
    // Once made-up senders have filled the tally, their shared count would shut real ones out.
    if (count <= this.#limit || this.#tally.nameOf(sender) === OTHER_SOURCES) return true
    if (count - messages <= this.#limit) this.#warn(sender)
    return false
  }
}
