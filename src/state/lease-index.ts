import { TextMap } from '../events/text-map.js'
import { latestFirst, type LeaseRow } from './lease-row.js'
import type { Table } from './table.js'

const NO_ROWS: readonly LeaseRow[] = []

/** Finds a table's leases other than by address. It is as fresh as the table's copy. */
export class LeaseIndex {
  readonly #byHolder = new TextMap<readonly LeaseRow[]>()
  readonly #endless = new Set<LeaseRow>()

  constructor(table: Table<LeaseRow>) {
    for (const row of table.rows().values()) this.#add(row)
    table.listen((before, after) => {
      if (before) this.#remove(before)
      if (after) this.#add(after)
    })
  }

  /** Expired ones too. The latest is first, and a later change makes a new list. */
  ofHolder(id: string): readonly LeaseRow[] {
    return this.#byHolder.get(id) ?? NO_ROWS
  }

  endless(): LeaseRow[] {
    return [...this.#endless]
  }

  #add(row: LeaseRow): void {
    if (row.declined) return
    if (row.expires === undefined) this.#endless.add(row)
    const others = this.#byHolder.get(row.holder.id)
    this.#byHolder.set(row.holder.id, others ? [row, ...others].sort(latestFirst) : [row])
  }

  #remove(row: LeaseRow): void {
    this.#endless.delete(row)
    const rest = this.ofHolder(row.holder.id).filter((other) => other !== row)
    if (rest.length > 0) this.#byHolder.set(row.holder.id, rest)
    else this.#byHolder.delete(row.holder.id)
  }
}
