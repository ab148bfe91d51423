import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import type { UserError } from '../config/errors.js'
import type { ReadonlyTextMap } from '../events/text-map.js'
import { committed, type Database } from './database.js'
import { applyUpdates, GroupCommit, type Update } from './group-commit.js'
import { RowCopy, type Edit, type RowFormat, type RowListener, type Table } from './table.js'

/** How long another process's change, such as `aglet leases release`, may go unseen. */
const FRESH_MS = 10
/** lmdb prints each failed commit, so a broken disk is not tried for every packet. */
const REST_AFTER_FAILURE_MS = 2000
/** Most tables are read at once. The rest of a larger one comes in slices, between which packets are answered. */
const FIRST_SLICE_ROWS = 2000
const SLICE_ROWS = 250
/** Those slices wait this long, or until they are needed, so that they do not slow the daemon's start. */
const HOLD_BACK_MS = 3000

export interface DatabaseAccess {
  /** Returns nothing where there is no database yet. */
  forReading(): Database | undefined
  forWriting(): Promise<Database>
  failure(error: unknown): UserError
}

/** A table of the embedded database. */
export class LocalTable<Row> implements Table<Row> {
  readonly #name: 'leases' | 'discovered'
  readonly #format: RowFormat<Row>
  readonly #access: DatabaseAccess
  readonly #copy = new RowCopy<Row>()
  readonly #commits = new GroupCommit<Row>((updates) => this.#commit(updates))
  /** How many changes the copy has seen. */
  #revision = 0
  #checkedAt = -Infinity
  #reading: Promise<void> | undefined
  readonly #needed = new AbortController()
  #failed: { at: number; error: UserError } | undefined

  constructor(name: 'leases' | 'discovered', format: RowFormat<Row>, access: DatabaseAccess) {
    this.#name = name
    this.#format = format
    this.#access = access
  }

  get unavailable(): string | undefined {
    if (!this.#reading || this.#revision > 0) return undefined
    this.#needed.abort()
    return 'The state is still being read.'
  }

  rows(): ReadonlyTextMap<Row> {
    // Each commit catches up by itself.
    if (!this.#commits.busy && performance.now() - this.#checkedAt >= FRESH_MS) {
      const database = this.#access.forReading()
      if (database) this.#catchUp(database)
      this.#checkedAt = performance.now()
    }
    return this.#copy.rows
  }

  listen(listener: RowListener<Row>): void {
    this.#copy.listeners.push(listener)
  }

  update(key: string, edit: Edit<Row>): Promise<Row | undefined> {
    return this.#commits.add(key, edit)
  }

  /** Resolves when the copy is complete. */
  async loaded(): Promise<void> {
    this.rows()
    await this.#finishReading()
  }

  async settled(): Promise<void> {
    await Promise.allSettled([this.#commits.settled(), this.#finishReading()])
  }

  #finishReading(): Promise<void> | undefined {
    this.#needed.abort()
    return this.#reading
  }

  async #commit(updates: readonly Update<Row>[]): Promise<(Row | undefined)[]> {
    if (this.#failed && performance.now() - this.#failed.at < REST_AFTER_FAILURE_MS)
      throw this.#failed.error
    try {
      const database = await this.#access.forWriting()
      return (
        (await this.#commitByCopy(database, updates)) ??
        (await this.#commitLocked(database, updates))
      )
    } catch (error) {
      this.#failed = { at: performance.now(), error: this.#access.failure(error) }
      throw this.#failed.error
    }
  }

  /** Returns nothing where another process wrote first. */
  async #commitByCopy(
    database: Database,
    updates: readonly Update<Row>[],
  ): Promise<(Row | undefined)[] | undefined> {
    // The write checks for itself that the copy was current, so one that follows our own need not look.
    let trustsCopy = performance.now() - this.#checkedAt < FRESH_MS && this.#revision > 0
    for (; ; trustsCopy = false) {
      if (!trustsCopy) this.#catchUp(database)
      if (this.#reading) await this.#finishReading()
      const { rows, changed } = applyUpdates(updates, (key) => this.#copy.rows.get(key))
      if (changed.size === 0) {
        if (trustsCopy) continue
        return rows
      }
      if (!(await committed(this.#writeIfCurrent(database, changed)))) return undefined
      this.#revision++
      this.#checkedAt = performance.now()
      for (const [key, row] of changed) this.#copy.set(key, row)
      return rows
    }
  }

  /**
   * Reads and writes under the database's lock, and so cannot lose. Trying again by the copy could
   * go on for ever: a busy daemon commits many times while a command reads the table once.
   */
  async #commitLocked(
    database: Database,
    updates: readonly Update<Row>[],
  ): Promise<(Row | undefined)[]> {
    const { rows, changed, version } = await committed(
      database.root.transaction(() => {
        const stored = this.#takeInLastChange(database)
        for (const { key } of updates) this.#readRow(database, key)
        const applied = applyUpdates(updates, (key) => this.#copy.rows.get(key))
        if (applied.changed.size > 0) this.#write(database, applied.changed, stored + 1)
        return { ...applied, version: stored }
      }),
    )
    if (changed.size > 0 && this.#revision === version) this.#revision++
    for (const [key, row] of changed) this.#copy.set(key, row)
    // A copy that is further behind catches up at its next use.
    this.#checkedAt = -Infinity
    return rows
  }

  /** lmdb's own thread takes the lock, checks that no other process wrote, and waits for the disk. */
  #writeIfCurrent(database: Database, changed: Map<string, Row | undefined>): Promise<boolean> {
    const { revisions } = database
    const write = (): void => this.#write(database, changed, this.#revision + 1)
    return this.#revision === 0
      ? revisions.ifNoExists(this.#name, write)
      : revisions.ifVersion(this.#name, this.#revision, write)
  }

  #write(database: Database, changed: Map<string, Row | undefined>, version: number): void {
    const { revisions, [this.#name]: table } = database
    for (const [key, row] of changed)
      void (row === undefined ? table.remove(key) : table.put(key, this.#format.write(row)))
    void revisions.put(this.#name, [...changed.keys()], version)
  }

  #readRow(database: Database, key: string): void {
    this.#copy.set(key, this.#format.read(key, database[this.#name].get(key)))
  }

  /** Catches up if the copy is just one change behind. Returns how many changes the database has seen. */
  #takeInLastChange(database: Database): number {
    const { version = 0, value: lastKeys = [] } = database.revisions.getEntry(this.#name) ?? {}
    if (this.#revision > 0 && version === this.#revision + 1) {
      for (const key of lastKeys) this.#readRow(database, key)
      this.#revision = version
    }
    return version
  }

  /** Takes in what other processes have written. */
  #catchUp(database: Database): void {
    if (this.#reading) return
    database.root.resetReadTxn()
    const version = this.#takeInLastChange(database)
    if (version === this.#revision) return
    const slices = this.#readAll(database[this.#name], version)
    if (slices.next().done) return
    this.#reading = finish(slices, this.#needed.signal).finally(() => (this.#reading = undefined))
    // The next look at the table starts again, and a commit reports the failure.
    this.#reading.catch(() => undefined)
  }

  /** Later slices may be newer than `version`. The next catching up then reads their changes again. */
  *#readAll(table: Database['leases'], version: number): Generator<void> {
    const gone = new Set(this.#copy.rows.keys())
    for (let start: string | undefined; ; yield) {
      const count = start === undefined ? FIRST_SLICE_ROWS : SLICE_ROWS
      const slice = [...table.getRange({ start, limit: count + 1 })]
      start = slice[count]?.key
      for (const { key, value } of slice) {
        gone.delete(key)
        this.#copy.set(key, this.#format.read(key, value))
      }
      if (start === undefined) break
    }
    for (const key of gone) this.#copy.set(key, undefined)
    this.#revision = version
  }
}

async function finish(slices: Generator<void>, needed: AbortSignal): Promise<void> {
  await sleep(HOLD_BACK_MS, undefined, { signal: needed }).catch(() => undefined)
  while (!slices.next().done) await nextTurn()
}
