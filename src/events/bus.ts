import type { BootEvent, Level } from './events.js'

/** Carries events from the servers to whatever records them. Each subscriber hears them in order. */
export class EventBus {
  readonly #subscribers: ((event: BootEvent) => void)[] = []
  #waiting: BootEvent[] = []

  subscribe(subscriber: (event: BootEvent) => void): void {
    this.#subscribers.push(subscriber)
  }

  emit(event: BootEvent): void {
    this.flush()
    for (const subscriber of this.#subscribers) subscriber(event)
  }

  /**
   * For events that come in crowds. They wait for the end of this turn of the event loop, so that
   * no reply waits for another's log line, and each subscriber's code stays in the processor's cache.
   */
  emitSoon(event: BootEvent): void {
    if (this.#waiting.push(event) === 1) setImmediate(() => this.flush())
  }

  /** Delivers the events that are waiting. */
  flush(): void {
    const events = this.#waiting
    if (events.length === 0) return
    this.#waiting = []
    for (const subscriber of this.#subscribers) {
      for (const event of events) {
        try {
          subscriber(event)
        } catch (error) {
          this.fault(`recording a ${event.kind} event`, error)
        }
      }
    }
  }

  notice(level: Level, message: string, details?: Record<string, unknown>): void {
    this.emit({ kind: 'notice', level, message, details })
  }

  /** Reports an error that cost one packet or request. The stack is kept where it is our bug. */
  fault(where: string, error: unknown): void {
    if (error instanceof Error && 'syscall' in error) {
      this.notice('warn', `${where}: ${error.message}`)
    } else {
      const stack = error instanceof Error ? error.stack : undefined
      this.notice('error', `${where}: ${messageOf(error)}`, { stack })
    }
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}
