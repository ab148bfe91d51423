import { setTimeout as sleep } from 'node:timers/promises'
import { messageOf } from '../../events/bus.js'
import type { Note } from '../notes.js'
import type { SharedNotes } from '../shared.js'
import { briefly } from './briefly.js'
import type { DatedNote, Layout } from './layouts.js'
import { KubernetesTable, type Cluster } from './table.js'

/** Anyone on the boot network can cause a note, so this bounds what they cost etcd. */
const PAUSE_MS = 50
const PAUSE_AFTER_FAILURE_MS = 2000
const MAX_UNSENT = 65_536
/** Behind more than these, a reply would wait for its note in vain. */
const MAX_WORTH_WAITING = 16

interface Unsent extends DatedNote {
  sent: Promise<void>
  onSent: () => void
}

/** Notes in ConfigMaps. Only news is written, one ConfigMap at a time, so leases never queue behind it. */
export class KubernetesNotes implements SharedNotes {
  readonly #layout: Layout<DatedNote>
  readonly #cluster: Cluster
  readonly #table: KubernetesTable<DatedNote>
  readonly #unsent = new Map<string, Unsent>()
  /** The keys of those, by ConfigMap. The one that has waited longest is first. */
  readonly #due = new Map<string, Set<string>>()
  #sending: Promise<void> | undefined
  #failing = false

  constructor(layout: Layout<DatedNote>, cluster: Cluster) {
    this.#layout = layout
    this.#cluster = cluster
    this.#table = new KubernetesTable(layout, cluster)
  }

  get(key: string): Note | undefined {
    return this.#latest(key)?.note
  }

  set(key: string, note: Note): Promise<void> | undefined {
    const latest = this.#latest(key)
    if (!latest || !isSame(latest.note, note))
      // Later than what it replaces, even if that came from a replica whose clock is ahead.
      this.#queue(key, { note, at: Math.max(Date.now(), (latest?.at ?? 0) + 1) })
    const unsent = this.#unsent.get(key)
    if (!unsent || this.#failing || this.#unsent.size > MAX_WORTH_WAITING) return undefined
    return this.#cluster.isCurrent() ? briefly(unsent.sent) : undefined
  }

  async lookFor(key: string): Promise<void> {
    if (!this.#latest(key)) await briefly(this.#table.catchUp(key))
  }

  async settled(): Promise<void> {
    if (this.#sending && !this.#failing) await briefly(this.#sending)
  }

  #latest(key: string): DatedNote | undefined {
    return this.#unsent.get(key) ?? this.#table.rows().get(key)
  }

  #queue(key: string, dated: DatedNote): void {
    if (this.#unsent.size >= MAX_UNSENT && !this.#unsent.has(key)) return
    let onSent = (): void => undefined
    const sent = new Promise<void>((resolve) => (onSent = resolve))
    this.#unsent.get(key)?.onSent()
    this.#unsent.set(key, { ...dated, sent, onSent })
    this.#makeDue(key)
    this.#sending ??= this.#sendAll()
  }

  #makeDue(key: string): void {
    const part = this.#layout.partOf(key)
    this.#due.set(part, (this.#due.get(part) ?? new Set<string>()).add(key))
  }

  async #sendAll(): Promise<void> {
    const { closing: signal } = this.#cluster
    // The loop also meets the entries that are added while it runs.
    for (const [part, keys] of this.#due) {
      this.#due.delete(part)
      const faults = await Promise.all([...keys].map((key) => this.#send(key)))
      const fault = faults.find((one) => one !== undefined)
      // Whatever stops the watch too has been told already.
      if (fault !== undefined && !this.#failing && this.#cluster.isCurrent() && !signal.aborted)
        this.#cluster.warn(`other replicas do not learn what this one has seen: ${fault}`)
      this.#failing = fault !== undefined
      const pause = this.#failing ? PAUSE_AFTER_FAILURE_MS : PAUSE_MS
      if (!(await sleep(pause, true, { signal }).catch(() => false))) break
    }
    this.#sending = undefined
  }

  /** Resolves with what went wrong, if anything. Then the note is due again. */
  async #send(key: string): Promise<string | undefined> {
    const unsent = this.#unsent.get(key)
    if (!unsent) return undefined
    const { note, at } = unsent
    try {
      await this.#table.update(key, (stored) =>
        stored && (stored.at > at || isSame(stored.note, note)) ? stored : { note, at },
      )
      if (this.#unsent.get(key) === unsent) this.#unsent.delete(key)
      return undefined
    } catch (error) {
      this.#makeDue(key)
      return messageOf(error)
    } finally {
      unsent.onSent()
    }
  }
}

function isSame(a: Note, b: Note): boolean {
  return Object.keys({ ...a, ...b }).every((field) => a[field] === b[field])
}
