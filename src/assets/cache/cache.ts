import { setMaxListeners } from 'node:events'
import type { FileSource } from '../../config/file-source.js'
import { messageOf, type EventBus } from '../../events/bus.js'
import type { Progress } from '../../events/progress.js'
import { Unavailable, type Content } from '../content.js'
import { nameOf } from '../origin-request.js'
import { SharedFile } from '../shared-file.js'
import { Download, type Outcome, type Wanted } from './download.js'
import { modifiedOf } from './entry.js'
import { askOrigin, digestOf } from './origin.js'
import { Store, type Entry } from './store.js'

const ORIGIN_TIMEOUT_MS = 30_000
/** With a copy at hand, a machine should not wait long for a silent origin. */
const REVALIDATE_TIMEOUT_MS = 3000
const RETRY_ORIGIN_AFTER_MS = 60_000
/** A file too large to keep stays open this long after its last use, for the next range of it. */
const LINGER_MS = 60_000

export interface CacheOptions {
  cacheFolder: string
  cacheLimitBytes: number
  revalidateMs: number
  /** How long an origin may be silent. */
  originTimeoutMs?: number
  onProgress?: (progress: Progress) => void
}

interface Lookup {
  waiters: { resolve: (content: Content) => void; reject: (error: unknown) => void }[]
  done: Promise<void>
}

/** A download that is running, or one that ended outside the store and lingers. */
interface Transfer {
  file: SharedFile
  done: Promise<void>
  endedMs?: number
  linger?: NodeJS.Timeout
}

/** Files by URL. For each key there is at most one lookup and one transfer at a time. */
export class Cache {
  readonly #options: CacheOptions
  readonly #bus: EventBus
  readonly #store: Store
  readonly #lookups = new Map<string, Lookup>()
  readonly #transfers = new Map<string, Transfer>()
  /** When the origin of a cached file last failed. */
  readonly #failedMs = new Map<string, number>()
  readonly #stopping = new AbortController()

  constructor(options: CacheOptions, bus: EventBus) {
    this.#options = options
    this.#bus = bus
    this.#store = new Store(options.cacheFolder, options.cacheLimitBytes, bus)
    setMaxListeners(0, this.#stopping.signal)
  }

  open(source: FileSource): Promise<Content> {
    return new Promise((resolve, reject) => {
      if (this.#stopping.signal.aborted) throw new Unavailable('Aglet is stopping', 'local')
      const wanted = wantedFor(source)
      const lookup = this.#lookups.get(wanted.key) ?? this.#startLookup(wanted)
      lookup.waiters.push({ resolve, reject })
    })
  }

  async close(): Promise<void> {
    this.#stopping.abort()
    await Promise.all([...this.#lookups.values()].map(({ done }) => done))
    await Promise.all([...this.#transfers.values()].map(({ done }) => done))
    for (const key of this.#transfers.keys()) this.#forget(key)
  }

  #startLookup(wanted: Wanted): Lookup {
    const waiters: Lookup['waiters'] = []
    const done = this.#find(wanted).then(
      (file) => {
        this.#lookups.delete(wanted.key)
        for (const { resolve } of waiters) resolve(file.open())
        file.release()
      },
      (error: unknown) => {
        this.#lookups.delete(wanted.key)
        for (const { reject } of waiters) reject(error)
      },
    )
    const lookup = { waiters, done }
    this.#lookups.set(wanted.key, lookup)
    return lookup
  }

  /** The caller must release the file. */
  async #find(wanted: Wanted): Promise<SharedFile> {
    const transfer = this.#transfers.get(wanted.key)
    if (transfer) {
      if (!transfer.file.isWhole || this.#isFresh(wanted, transfer.endedMs ?? Date.now())) {
        transfer.linger?.refresh()
        return transfer.file.hold()
      }
      await transfer.done
      this.#forget(wanted.key)
    }
    const entry = await this.#store.open(wanted.key)
    const newer = await (entry ? this.#revalidate(wanted, entry) : this.#download(wanted))
    if (newer) {
      await entry?.handle.close()
      return newer
    }
    if (!entry) throw new Unavailable(`${wanted.name} was not sent`, 'origin')
    return new SharedFile(entry.handle, {
      name: wanted.name,
      size: entry.size,
      etag: `"${entry.sha256}"`,
      modified: modifiedOf(entry.validators),
    })
  }

  /** Resolves with a newer version, or with undefined where the entry is to be served. */
  async #revalidate(wanted: Wanted, entry: Entry): Promise<SharedFile | undefined> {
    if (this.#isFresh(wanted, entry.confirmed.getTime())) return undefined
    const sinceFailureMs = performance.now() - (this.#failedMs.get(wanted.key) ?? -Infinity)
    if (sinceFailureMs < RETRY_ORIGIN_AFTER_MS) return undefined
    this.#failedMs.delete(wanted.key)
    try {
      const newer = await this.#download(wanted, entry)
      if (!newer) await this.#store.stamp(entry, new Date())
      return newer
    } catch (error) {
      this.#failedMs.set(wanted.key, performance.now())
      const confirmed = entry.confirmed.toISOString()
      this.#warn(`Serving the cached copy of ${confirmed}. ${messageOf(error)}`)
      return undefined
    }
  }

  async #download(wanted: Wanted, entry?: Entry): Promise<SharedFile | undefined> {
    const { originTimeoutMs = ORIGIN_TIMEOUT_MS, onProgress } = this.#options
    const answer = await askOrigin(wanted.url, {
      validators: entry?.validators,
      answerTimeoutMs: Math.min(originTimeoutMs, entry ? REVALIDATE_TIMEOUT_MS : Infinity),
      idleTimeoutMs: originTimeoutMs,
      signal: this.#stopping.signal,
    })
    if (!answer) return undefined
    const store = this.#store
    const draft = await store.begin(wanted.key, answer.size).catch((error: unknown) => {
      answer.body.destroy()
      throw error
    })
    const download = new Download(wanted, answer, draft, { store, bus: this.#bus, onProgress })
    const file = download.file.hold()
    const running = download.run()
    const transfer: Transfer = {
      file,
      done: running.then((outcome) => {
        if (entry && outcome instanceof Error) this.#failedMs.set(wanted.key, performance.now())
        this.#settle(wanted.key, transfer, outcome)
      }),
    }
    this.#transfers.set(wanted.key, transfer)

    // An empty file has no last byte to hold back until it is checked.
    const outcome = answer.size === 0 ? await running : undefined
    if (!(outcome instanceof Unavailable)) return file
    file.release()
    throw outcome
  }

  #settle(key: string, transfer: Transfer, outcome: Outcome): void {
    if (outcome === 'unkept') {
      transfer.endedMs = Date.now()
      transfer.linger = setTimeout(() => this.#forget(key), LINGER_MS).unref()
      return
    }
    this.#forget(key)
    if (outcome instanceof Unavailable) {
      transfer.file.fail(outcome)
      this.#warn(outcome.message)
    }
  }

  #forget(key: string): void {
    const transfer = this.#transfers.get(key)
    this.#transfers.delete(key)
    clearTimeout(transfer?.linger)
    transfer?.file.release()
  }

  #isFresh({ sha256 }: Wanted, confirmedMs: number): boolean {
    // A time far ahead means that the clock was set back, and proves nothing.
    return sha256 !== undefined || Math.abs(Date.now() - confirmedMs) < this.#options.revalidateMs
  }

  #warn(message: string): void {
    if (!this.#stopping.signal.aborted) this.#bus.notice('warn', message)
  }
}

function wantedFor({ location, sha256 }: FileSource): Wanted {
  // In a broken URL there is no telling where the password is, so none of it is shown.
  if (!URL.canParse(location)) {
    throw new Unavailable("A file's URL is not valid. Percent-encode any password in it.", 'origin')
  }
  const url = new URL(location)
  const name = nameOf(url)
  // The key names a file, so the password stays out of it: a digest would let it be guessed.
  const key = digestOf(JSON.stringify([name, url.search, url.username, sha256]))
  return { key, url, name, sha256 }
}
