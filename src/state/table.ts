import { TextMap, type ReadonlyTextMap } from '../events/text-map.js'

/** Makes the row to store from the row that is stored now. Returning that same row writes nothing. */
export type Edit<Row> = (current: Row | undefined) => Row | undefined

export type RowListener<Row> = (before: Row | undefined, after: Row | undefined) => void

/** Durable rows, which other processes may change too, with a copy in memory. */
export interface Table<Row> {
  /** Why the copy is not complete yet, if it is not. */
  readonly unavailable: string | undefined
  /** The copy, which is the same object each time. It holds only what is durable. */
  rows(): ReadonlyTextMap<Row>
  /** Hears of each change to the copy. */
  listen(listener: RowListener<Row>): void
  /**
   * Applies `edit` atomically, perhaps after several tries, and resolves with the row that is then
   * durable. Rejects with a UserError.
   */
  update(key: string, edit: Edit<Row>): Promise<Row | undefined>
  /** Only where replicas share the table: reads a row anew. Resolves with whether that worked. */
  catchUp?(key: string): Promise<boolean>
}

/** How rows are kept as JSON. */
export interface RowFormat<Row> {
  write(row: Row): unknown
  /** Returns nothing for what is not such a row. */
  read(key: string, json: unknown): Row | undefined
}

/** A table's copy in memory. */
export class RowCopy<Row> {
  readonly rows = new TextMap<Row>()
  readonly listeners: RowListener<Row>[] = []

  set(key: string, row: Row | undefined): void {
    const before = this.rows.get(key)
    if (row === before) return
    if (row === undefined) this.rows.delete(key)
    else this.rows.set(key, row)
    for (const listener of this.listeners) listener(before, row)
  }
}
