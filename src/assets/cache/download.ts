import { createHash } from 'node:crypto'
import { messageOf, type EventBus } from '../../events/bus.js'
import type { Progress } from '../../events/progress.js'
import { wrongChecksum } from '../checksum.js'
import { Unavailable } from '../content.js'
import { SharedFile } from '../shared-file.js'
import { modifiedOf } from './entry.js'
import type { Answer } from './origin.js'
import type { Draft, Store } from './store.js'

const PROGRESS_EVERY_MS = 200

export interface Wanted {
  key: string
  url: URL
  /** The URL as messages show it. */
  name: string
  sha256: string | undefined
}

interface Surroundings {
  store: Store
  bus: EventBus
  onProgress: ((progress: Progress) => void) | undefined
}

/** `unkept` is a good file that the cache has no room for; `doubtful` one that may be cut. */
export type Outcome = 'kept' | 'unkept' | 'doubtful' | Unavailable

/** Copies one answer to the disk at the origin's pace, whatever its readers do. */
export class Download {
  readonly file: SharedFile
  readonly #wanted: Wanted
  readonly #answer: Answer
  readonly #draft: Draft
  readonly #surroundings: Surroundings
  readonly #startedMs = performance.now()
  #receivedBytes = 0

  constructor(wanted: Wanted, answer: Answer, draft: Draft, surroundings: Surroundings) {
    this.#wanted = wanted
    this.#answer = answer
    this.#draft = draft
    this.#surroundings = surroundings
    this.file = new SharedFile(draft.handle, {
      name: wanted.name,
      size: answer.size,
      etag: wanted.sha256 && `"${wanted.sha256}"`,
      modified: modifiedOf(answer.validators),
      growing: wanted.sha256 === undefined ? 'trusted' : 'unchecked',
    })
  }

  async run(): Promise<Outcome> {
    const received = await this.#receive().catch((error: unknown) => this.#explain(error))
    if (typeof received === 'string') this.file.finish(`"${received}"`)
    const outcome = typeof received === 'string' ? await this.#keep(received) : received
    if (outcome !== 'kept') await this.#surroundings.store.discard(this.#draft)
    return outcome
  }

  /** Resolves with the SHA-256 of a whole and correct file. */
  async #receive(): Promise<string> {
    const { name, sha256: expected } = this.#wanted
    const hash = createHash('sha256')
    const timer = setInterval(() => this.#report(false), PROGRESS_EVERY_MS)
    try {
      // Node fails this loop where a body ends short of its length or of its last chunk.
      for await (const chunk of this.#answer.body as AsyncIterable<Buffer>) {
        const written = this.#draft.handle.appendFile(chunk)
        hash.update(chunk)
        await written.catch((error: unknown) => {
          throw this.#surroundings.store.failure(error)
        })
        this.#receivedBytes += chunk.length
        // Whoever has read the last byte may ask again at once, and must find the file whole.
        if (this.#receivedBytes !== this.#answer.size) this.file.grewTo(this.#receivedBytes)
      }
    } finally {
      clearInterval(timer)
      this.#report(true)
    }
    const actual = hash.digest('hex')
    if (expected !== undefined && actual !== expected) {
      throw wrongChecksum(name, { actual, expected }, 'origin')
    }
    this.file.grewTo(this.#receivedBytes)
    return actual
  }

  async #keep(sha256: string): Promise<Outcome> {
    const { store, bus } = this.#surroundings
    const { name } = this.#wanted
    const { showsCuts, validators } = this.#answer
    const size = this.#receivedBytes
    const warn = (reason: string): void => bus.notice('warn', `${name} is not cached. ${reason}`)
    bus.notice('info', `downloaded ${name}`, { bytes: size, sha256 })

    if (!showsCuts && this.#wanted.sha256 === undefined) {
      warn('Its server states no length, so a cut download would not show. Give its sha256.')
      return 'doubtful'
    }
    try {
      if (await store.keep(this.#draft, { size, sha256, validators })) return 'kept'
      warn(`Its ${size} bytes do not fit in --cache-size. Raise that to keep it.`)
    } catch (error) {
      warn(store.failure(error).message)
    }
    return 'unkept'
  }

  #explain(error: unknown): Unavailable {
    if (error instanceof Unavailable) return error
    const ofSize = this.#answer.size === undefined ? '' : ` of ${this.#answer.size}`
    return new Unavailable(
      `The download of ${this.#wanted.name} was cut after ${this.#receivedBytes}${ofSize} bytes (${messageOf(error)})`,
      'origin',
    )
  }

  #report(ended: boolean): void {
    this.#surroundings.onProgress?.({
      id: this.#wanted.key,
      name: this.#wanted.name,
      receivedBytes: this.#receivedBytes,
      totalBytes: this.#answer.size,
      elapsedMs: performance.now() - this.#startedMs,
      ended,
    })
  }
}
