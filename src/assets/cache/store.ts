import { randomBytes } from 'node:crypto'
import { constants } from 'node:fs'
import { mkdir, open, readdir, rename, stat, unlink, type FileHandle } from 'node:fs/promises'
import { join } from 'node:path'
import { messageOf, type EventBus } from '../../events/bus.js'
import { Unavailable } from '../content.js'
import { appendDescription, readDescription, type Description } from './entry.js'

// The folder may hold the user's files too. Only names of these two forms are ever deleted.
const ENTRY_NAME = /^([0-9a-f]{64})\.entry$/
const DRAFT_NAME = /^[0-9a-f]{64}\.[0-9a-f]{12}\.part$/

export interface Entry extends Description {
  handle: FileHandle
  /** When the origin last sent or confirmed it. */
  confirmed: Date
}

/** An entry that is being written. */
export interface Draft {
  key: string
  path: string
  handle: FileHandle
  reservedBytes: number
}

/**
 * The cache's folder. An entry's modification time is when it was last confirmed, and its access
 * time when it was last used, so there is no index to fall out of step after a crash.
 */
export class Store {
  readonly #folder: string
  readonly #limitBytes: number
  readonly #bus: EventBus
  /** By key, the least recently used first. */
  readonly #sizes = new Map<string, number>()
  readonly #drafts = new Set<Draft>()
  #scanned: Promise<void> | undefined

  constructor(folder: string, limitBytes: number, bus: EventBus) {
    this.#folder = folder
    this.#limitBytes = limitBytes
    this.#bus = bus
  }

  async open(key: string): Promise<Entry | undefined> {
    await (this.#scanned ??= this.#scan())
    const path = this.#pathOf(key)
    // We make no links here, so one that has an entry's name is a miss, and the download replaces it.
    const handle = await open(path, constants.O_RDONLY | constants.O_NOFOLLOW).catch(
      (error: unknown) => {
        const { code } = error as NodeJS.ErrnoException
        if (code !== 'ENOENT' && code !== 'ENOTDIR' && code !== 'ELOOP') throw this.failure(error)
      },
    )
    this.#sizes.delete(key)
    if (!handle) return undefined
    try {
      const { size, mtime } = await handle.stat()
      const entry = { ...(await readDescription(handle, size)), handle, confirmed: mtime }
      this.#sizes.set(key, size)
      await this.stamp(entry, mtime)
      return entry
    } catch (error) {
      this.#bus.notice('warn', `${path} is dropped from the cache: ${messageOf(error)}`)
      await Promise.all([handle.close(), this.#remove(path)])
      return undefined
    }
  }

  /** Records a use now. A cache that has become read-only still serves without the record. */
  async stamp({ handle }: Entry, confirmed: Date): Promise<void> {
    await handle.utimes(new Date(), confirmed).catch(() => undefined)
  }

  async begin(key: string, size: number | undefined): Promise<Draft> {
    const path = join(this.#folder, `${key}.${randomBytes(6).toString('hex')}.part`)
    try {
      await mkdir(this.#folder, { recursive: true, mode: 0o700 })
      const reservedBytes = size !== undefined && size <= this.#limitBytes ? size : 0
      const draft = { key, path, reservedBytes, handle: await open(path, 'ax+', 0o600) }
      this.#drafts.add(draft)
      await this.#evict(key)
      return draft
    } catch (error) {
      throw this.failure(error)
    }
  }

  /** Resolves with false for a file larger than the limit, which also ends its older version. */
  async keep(draft: Draft, description: Description): Promise<boolean> {
    const { key, path, handle } = draft
    await appendDescription(handle, description)
    const { size } = await handle.stat()
    const fits = size <= this.#limitBytes
    if (fits) {
      await handle.datasync()
      await rename(path, this.#pathOf(key))
    }
    this.#drafts.delete(draft)
    await (fits ? this.#admit(key, size) : this.#drop(key))
    return fits
  }

  /** The draft's handle stays readable. */
  async discard(draft: Draft): Promise<void> {
    this.#drafts.delete(draft)
    await this.#remove(draft.path)
  }

  failure(error: unknown): Unavailable {
    const { code } = error as NodeJS.ErrnoException
    return new Unavailable(
      code === 'ENOSPC' || code === 'EDQUOT'
        ? `The disk that holds ${this.#folder} is full. Free some space, lower --cache-size, or name another folder with --cache-dir.`
        : `The cache in ${this.#folder} cannot be used (${messageOf(error)}). Name a folder that this user can write with --cache-dir.`,
      'local',
    )
  }

  async #scan(): Promise<void> {
    const found: { key: string; size: number; usedMs: number }[] = []
    for (const name of await readdir(this.#folder).catch(() => [])) {
      const path = join(this.#folder, name)
      if (DRAFT_NAME.test(name)) await this.#remove(path)
      const key = ENTRY_NAME.exec(name)?.[1]
      if (key === undefined) continue
      const stats = await stat(path).catch(() => undefined)
      if (stats) found.push({ key, size: stats.size, usedMs: stats.atimeMs })
    }
    for (const { key, size } of found.sort((a, b) => a.usedMs - b.usedMs))
      this.#sizes.set(key, size)
    await this.#evict()
  }

  async #admit(key: string, size: number): Promise<void> {
    this.#sizes.delete(key)
    this.#sizes.set(key, size)
    await this.#evict(key)
  }

  async #evict(sparedKey?: string): Promise<void> {
    let excess = -this.#limitBytes
    for (const { key, reservedBytes } of this.#drafts) {
      // A new version takes the place of the old one.
      excess += Math.max(0, reservedBytes - (this.#sizes.get(key) ?? 0))
    }
    for (const size of this.#sizes.values()) excess += size
    const removals: Promise<void>[] = []
    for (const [key, size] of this.#sizes) {
      if (excess <= 0) break
      if (key === sparedKey) continue
      excess -= size
      removals.push(this.#drop(key))
    }
    await Promise.all(removals)
  }

  #drop(key: string): Promise<void> {
    this.#sizes.delete(key)
    return this.#remove(this.#pathOf(key))
  }

  async #remove(path: string): Promise<void> {
    await unlink(path).catch((error: unknown) => {
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') this.#bus.fault('cache', error)
    })
  }

  #pathOf(key: string): string {
    return join(this.#folder, `${key}.entry`)
  }
}
