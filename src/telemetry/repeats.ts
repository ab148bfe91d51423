import {
  LOG_PERIOD_MS,
  MAX_COUNTED_SOURCES,
  MAX_FAULT_LINES,
  MAX_SAME_NOTICES,
} from '../config/limits.js'
import type { EventBus } from '../events/bus.js'
import type { BootEvent, Level } from '../events/events.js'
import { OTHER_SOURCES, Tally } from '../events/tally.js'

const PERIOD = `${LOG_PERIOD_MS / 1000} s`

/** Keeps a fault that repeats from filling the log. The metrics and the journal still see each one. */
export class Repeats {
  readonly #bus: EventBus
  // Apart, so that a flood of made-up MACs or addresses cannot fill the tally of the others.
  readonly #machines = newTally()
  readonly #strangers = newTally()
  readonly #connections = newTally()
  readonly #datagrams = newTally()
  readonly #notices = newTally()
  /** How many lines were left out, by what they were about. */
  readonly #leftOut = new Map<string, number>()
  #speaking = false

  constructor(bus: EventBus) {
    this.#bus = bus
  }

  /** Whether the event's line is to be written. What went well always is, and costs no look-up. */
  admits(event: BootEvent, level: Level): boolean {
    switch (event.kind) {
      case 'dhcp':
        if (event.outcome === 'answered' || event.outcome === 'other-replica') return true
        return this.#admitsFault(
          event.known ? this.#machines : this.#strangers,
          event.mac ?? event.duid ?? event.interface,
        )
      case 'tftp':
        if (event.outcome === 'sent' || event.outcome === 'probed') return true
        return this.#admitsFault(this.#datagrams, event.client)
      case 'http':
        if (event.status < 400 && !event.deadEnd && !event.cutShort) return true
        return this.#admitsFault(this.#connections, event.client)
      case 'report':
        return level !== 'warn' || this.#admitsFault(this.#connections, event.client)
      case 'notice':
        return level === 'info' || this.#speaking || this.#admitsNotice(event.message)
      // Syslog has a rate of its own.
      case 'syslog':
      case 'identity':
        return true
    }
  }

  #admitsFault(tally: Tally, source: string): boolean {
    if (tally.add(source) <= MAX_FAULT_LINES) return true
    return this.#leaveOut(
      `the faults of ${tally.nameOf(source)}, past the limit of ${MAX_FAULT_LINES} in ${PERIOD}`,
    )
  }

  #admitsNotice(message: string): boolean {
    if (this.#notices.add(message) <= MAX_SAME_NOTICES) return true
    const name = this.#notices.nameOf(message)
    return this.#leaveOut(
      `${name === OTHER_SOURCES ? 'other warnings' : `"${name}"`}, past the limit of ${MAX_SAME_NOTICES} in ${PERIOD}`,
    )
  }

  #leaveOut(subject: string): false {
    if (this.#leftOut.size === 0) setTimeout(() => this.#sumUp(), LOG_PERIOD_MS).unref()
    const count = (this.#leftOut.get(subject) ?? 0) + 1
    this.#leftOut.set(subject, count)
    if (count === 1) this.#say(`leaving out lines for ${subject}. Mend the fault that they name.`)
    return false
  }

  #sumUp(): void {
    for (const [subject, lines] of this.#leftOut)
      this.#say(`left out ${lines} ${lines === 1 ? 'line' : 'lines'} for ${subject}`, lines)
    this.#leftOut.clear()
  }

  #say(message: string, leftOutLines?: number): void {
    this.#speaking = true
    try {
      this.#bus.notice('warn', message, { leftOutLines })
    } finally {
      this.#speaking = false
    }
  }
}

function newTally(): Tally {
  return new Tally(LOG_PERIOD_MS, MAX_COUNTED_SOURCES)
}
