import { unescape } from 'node:querystring'
import { causeOf } from '../../config/errors.js'
import { MAX_ANSWER_BYTES } from './boot-answer.js'

export type ApiAnswer =
  | { status: 'ok'; body: string }
  | { status: 'unknown' }
  | { status: 'unusable'; reason: string }
  | { status: 'unavailable'; reason: string }

/** These say that the API could not consider the machine, not that it refuses it. */
const NO_JUDGEMENT = new Set([401, 407, 408, 429])

/** Requests to Pixiecore's boot API, each limited in time and size. */
export class ApiClient {
  /** The URL up to and including `/v1`. */
  readonly base: URL
  readonly #timeoutMs: number
  readonly #headers: Record<string, string>
  readonly #running = new Set<AbortController>()

  /** Credentials in `url` are sent as basic authentication. */
  constructor(url: URL, timeoutMs: number, accept: string) {
    this.base = new URL(url)
    this.base.pathname = this.base.pathname.replace(/\/?$/, '/v1')
    this.#timeoutMs = timeoutMs
    this.#headers = { accept }
    const { username, password } = this.base
    if (username !== '' || password !== '') {
      const credentials = Buffer.from(`${unescape(username)}:${unescape(password)}`)
      this.#headers.authorization = `Basic ${credentials.toString('base64')}`
    }
  }

  /** Never rejects. */
  async get(path: string): Promise<ApiAnswer> {
    const timeoutMs = this.#timeoutMs
    const request = new AbortController()
    const timer = setTimeout(() => request.abort(new Error(`${timeoutMs} ms passed`)), timeoutMs)
    this.#running.add(request)
    try {
      const { origin, pathname, search } = this.base
      const response = await fetch(`${origin}${pathname}/${path}${search}`, {
        headers: this.#headers,
        signal: request.signal,
      })
      return await answerOf(response)
    } catch (error) {
      return { status: 'unavailable', reason: `the boot API did not answer: ${causeOf(error)}` }
    } finally {
      clearTimeout(timer)
      this.#running.delete(request)
    }
  }

  close(): void {
    for (const request of this.#running) request.abort(new Error('Aglet is stopping'))
  }
}

async function answerOf(response: Response): Promise<ApiAnswer> {
  const { status } = response
  if (status !== 200) {
    await response.body?.cancel()
    return status >= 500 || NO_JUDGEMENT.has(status)
      ? { status: 'unavailable', reason: `the boot API answered with status ${status}` }
      : { status: 'unknown' }
  }
  const body: AsyncIterable<Uint8Array> | Uint8Array[] = response.body ?? []
  const chunks: Uint8Array[] = []
  let size = 0
  for await (const chunk of body) {
    size += chunk.length
    if (size > MAX_ANSWER_BYTES)
      return { status: 'unusable', reason: `the answer is over ${MAX_ANSWER_BYTES / 1024} KiB` }
    chunks.push(chunk)
  }
  return { status: 'ok', body: Buffer.concat(chunks).toString() }
}
