import { watch, type FSWatcher } from 'node:fs'
import { stat } from 'node:fs/promises'
import { dirname } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { isOpenForWriting } from '../net/open-for-writing.js'

/** How long a file must rest before it is read at all: a save is several writes. */
const SETTLE_MS = 50
/** How long it must rest before we believe that something was taken out of it. */
const LOSS_SETTLE_MS = 2000
/** Notifications miss network file systems, bind mounts and the far end of a symlink. */
const POLL_MS = 500

/** Text that changes whenever the file's content may have: in place, by rename or by symlink swap. */
export async function fileStamp(path: string): Promise<string> {
  try {
    const { dev, ino, size, mtimeNs, ctimeNs } = await stat(path, { bigint: true })
    return [dev, ino, size, mtimeNs, ctimeNs].join(':')
  } catch (error) {
    return String((error as NodeJS.ErrnoException).code)
  }
}

export interface Change {
  /** The operator asked for this reading, so the files are as they are meant to be. */
  forced: boolean
  /**
   * Whether `path` may be in mid-save. Half a file often parses, so a version that `loses`
   * something of the last one must first rest, with no writer holding it open.
   */
  mayBeUnfinished: (path: string, loses: boolean) => Promise<boolean>
}

export const FORCED: Change = { forced: true, mayBeUnfinished: () => Promise.resolve(false) }

interface WatchOptions {
  /** Where notifications may come from. Only `stamp` says what has changed. */
  paths: string[]
  stamp: () => Promise<string>
  /** The stamp from before the first read. */
  initialStamp: string
  /** Calls never overlap. Return false to be called again although nothing changed. */
  onChange: (change: Change) => Promise<boolean>
  onError: (error: unknown) => void
}

/** Calls back each time the stamp has changed and come to rest. */
export class FileWatch {
  readonly #options: WatchOptions
  readonly #timer: NodeJS.Timeout
  readonly #watchers: FSWatcher[] = []
  #seen: { stamp: string; at: number; handled: boolean }
  #forced = false
  #checking = false
  #closed = false

  constructor(options: WatchOptions) {
    this.#options = options
    this.#seen = { stamp: options.initialStamp, at: 0, handled: true }
    const check = (): void => void this.#check().catch(options.onError)
    this.#timer = setInterval(check, POLL_MS).unref()
    for (const path of new Set(options.paths.flatMap((path) => [dirname(path), path]))) {
      try {
        this.#watchers.push(watch(path, { persistent: false }, check).on('error', check))
      } catch {
        // Absent, out of inotify watches, or not supported here. Polling still sees every change.
      }
    }
  }

  /** Reads again now, changed or not. */
  force(): void {
    this.#forced = true
    this.#check().catch(this.#options.onError)
  }

  close(): void {
    this.#closed = true
    clearInterval(this.#timer)
    for (const watcher of this.#watchers) watcher.close()
  }

  async #check(): Promise<void> {
    if (this.#checking) return
    this.#checking = true
    try {
      for (
        let stamp = await this.#options.stamp();
        stamp !== this.#seen.stamp;
        stamp = await this.#options.stamp()
      ) {
        this.#seen = { stamp, at: performance.now(), handled: false }
        await sleep(SETTLE_MS, undefined, { ref: false })
      }
      if (this.#closed || (this.#seen.handled && !this.#forced)) return
      const change = this.#forced
        ? FORCED
        : { forced: false, mayBeUnfinished: this.#mayBeUnfinished }
      this.#forced = false
      this.#seen.handled = true
      this.#seen.handled = await this.#options.onChange(change)
    } finally {
      // A busy neighbour in the folder, such as a log, must not keep us checking without pause.
      setTimeout(() => (this.#checking = false), SETTLE_MS).unref()
    }
  }

  readonly #mayBeUnfinished = async (path: string, loses: boolean): Promise<boolean> => {
    const rested = performance.now() - this.#seen.at >= LOSS_SETTLE_MS
    if ((await this.#options.stamp()) !== this.#seen.stamp) return true
    if (loses && !rested) return true
    // A program may keep its file open for good, so that alone delays only a loss for long.
    return (loses || !rested) && isOpenForWriting(path)
  }
}
