import type { Mac } from '../../net/mac.js'
import { ApiClient } from './api-client.js'
import { readBootAnswer } from './boot-answer.js'
import type { Booter, Verdict } from './booter.js'
import { VerdictCache, type CacheLimits } from './verdict-cache.js'

interface ApiOptions {
  /** What stands before `/v1`. Credentials in it are sent as basic authentication. */
  url: URL
  timeoutMs: number
  /** Ask `/v1/dhcp/<uuid>` before an offer, as metal-stack's fork does. */
  offerByUuid?: boolean
  limits?: Partial<CacheLimits>
}

/** Asks Pixiecore's boot API about each machine. */
export class ApiBooter implements Booter {
  readonly title = 'the boot API'
  readonly #options: ApiOptions
  readonly #cache: VerdictCache
  readonly #client: ApiClient

  constructor(options: ApiOptions) {
    this.#options = options
    this.#cache = new VerdictCache(options.limits)
    this.#client = new ApiClient(options.url, options.timeoutMs, 'application/json')
  }

  offer(mac: Mac, uuid: string | undefined): Verdict | Promise<Verdict> {
    if (!this.#options.offerByUuid) return this.boot(mac)
    if (uuid === undefined) return { status: 'unknown' }
    return this.#ask(`dhcp/${encodeURIComponent(uuid)}`, () => ({ status: 'boot' }))
  }

  boot(mac: Mac): Verdict | Promise<Verdict> {
    return this.#ask(`boot/${mac}`, (answer) => readBootAnswer(answer, this.#client.base))
  }

  close(): void {
    this.#client.close()
  }

  #ask(path: string, read: (answer: unknown) => Verdict): Verdict | Promise<Verdict> {
    return this.#cache.answer(path, async () => {
      const answer = await this.#client.get(path)
      return answer.status === 'ok' ? verdictOf(answer.body, read) : answer
    })
  }
}

function verdictOf(body: string, read: (answer: unknown) => Verdict): Verdict {
  let answer: unknown
  try {
    answer = JSON.parse(body)
  } catch {
    return { status: 'unusable', reason: 'the answer is not JSON' }
  }
  return read(answer)
}
