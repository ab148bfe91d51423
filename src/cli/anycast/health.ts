import { get } from 'node:http'
import { STALE_HEADER } from '../../boot/monitor.js'

export type Health = 'ready' | 'stale' | 'down'

export interface Finding {
  health: Health
  reason: string
}

const MAX_REASON = 200

/** Asks `/readyz` once, on a new connection, as a machine would have to. It never rejects. */
export function check(url: URL, timeoutMs: number, signal: AbortSignal): Promise<Finding> {
  return new Promise((resolve) => {
    const finish = (health: Health, reason: string): void => {
      clearTimeout(timer)
      resolve({ health, reason })
      request.destroy()
    }
    const timer = setTimeout(() => finish('down', `no answer in ${timeoutMs} ms`), timeoutMs)
    const request = get(url, { agent: false, signal }, (response) => {
      const { statusCode = 0, headers } = response
      if (statusCode === 200) {
        return STALE_HEADER in headers
          ? finish('stale', 'the daemon is ready, but its records or its state are stale')
          : finish('ready', 'the daemon is ready')
      }
      const refused = (body = ''): void =>
        finish('down', `status ${statusCode} ${body.trim().slice(0, MAX_REASON)}`.trim())
      response.setEncoding('utf8').once('data', refused).once('close', refused)
    })
    request.on('error', ({ code, message }: NodeJS.ErrnoException) =>
      finish('down', code ?? message),
    )
  })
}

/** Changes its mind only after several findings in a row. */
export class Damper {
  /** Unknown at first: a route from before our own restart is neither kept nor dropped on one check. */
  health: Health | undefined
  readonly #counts: { rise: number; fall: number }
  #last: Health | undefined
  #alike = 0
  #passed = 0

  constructor(counts: { rise: number; fall: number }) {
    this.#counts = counts
  }

  /** Returns whether `health` has changed. */
  take(found: Health): boolean {
    this.#alike = found === this.#last ? this.#alike + 1 : 1
    this.#passed = found === 'down' ? 0 : this.#passed + 1
    this.#last = found
    const isUp = this.health === 'ready' || this.health === 'stale'
    // Ready and stale both count towards announcing.
    const run = isUp || found === 'down' ? this.#alike : this.#passed
    const isWorse = found === 'down' || (isUp && found === 'stale')
    if (found === this.health || run < this.#counts[isWorse ? 'fall' : 'rise']) return false
    this.health = found
    return true
  }
}
