import type { Course } from './course.js'
import { Shelf, type History } from './history.js'
import { LogBook } from './log-book.js'
import type { Traits } from './types.js'

/** All that the journal keeps of one machine. */
export interface Entry {
  readonly mac: string
  readonly firstSeen: number
  readonly course: Course
  readonly traits: Traits
  lastSeen: number
  hostname: string | undefined
  address: string | undefined
  history: History
  roster: Roster
  older: Entry | undefined
  newer: Entry | undefined
}

export interface Limits {
  machines: number
  /** For the texts of steps and stalls. */
  textBytes: number
  logBytes: number
}

/** Machines in the order of their last activity, with memory that no other roster can take. */
export class Roster {
  readonly shelf = new Shelf()
  readonly logs: LogBook
  size = 0
  readonly #limits: Limits
  #oldest: Entry | undefined
  #newest: Entry | undefined
  /** No deadline is sooner, so an idle journal is not searched. */
  #soonest = Infinity

  constructor(limits: Limits) {
    this.#limits = limits
    this.logs = new LogBook(limits.logBytes)
  }

  /** The machine that must go, while the roster is over a limit. */
  get surplus(): Entry | undefined {
    const { machines, textBytes } = this.#limits
    return this.size > machines || this.shelf.texts.bytes > textBytes ? this.#oldest : undefined
  }

  add(entry: Entry): void {
    entry.roster = this
    entry.older = this.#newest
    entry.newer = undefined
    if (this.#newest) this.#newest.newer = entry
    this.#newest = entry
    this.#oldest ??= entry
    this.size++
    this.#soonest = Math.min(this.#soonest, entry.course.deadline)
  }

  remove({ older, newer }: Entry): void {
    if (older) older.newer = newer
    else this.#oldest = newer
    if (newer) newer.older = older
    else this.#newest = older
    this.size--
  }

  /** Those that should have taken their next step by now, the longest silent first. */
  overdue(now: number): Entry[] {
    const entries: Entry[] = []
    if (now < this.#soonest) return entries
    this.#soonest = Infinity
    for (let entry = this.#oldest; entry; entry = entry.newer) {
      const { deadline } = entry.course
      if (deadline <= now) entries.push(entry)
      this.#soonest = Math.min(this.#soonest, deadline)
    }
    return entries
  }

  /** Newest first. */
  entries(): Entry[] {
    const entries: Entry[] = []
    for (let entry = this.#newest; entry; entry = entry.older) entries.push(entry)
    return entries
  }
}
