import { UserError } from '../../config/errors.js'
import { parseJson } from '../../hardware/stores/kubernetes/json.js'
import type { ReadonlyTextMap } from '../../events/text-map.js'
import { applyUpdates, GroupCommit, type Update } from '../group-commit.js'
import { RowCopy, type Edit, type RowListener, type Table } from '../table.js'
import type { ConfigMaps, Data } from './config-maps.js'
import type { Layout } from './layouts.js'

export interface Cluster {
  configMaps: ConfigMaps
  unavailable(): string | undefined
  /** Whether the watch is in step, and so the API is worth waiting for. */
  isCurrent(): boolean
  closing: AbortSignal
  warn(message: string): void
}

// A ConfigMap's key cannot hold a colon.
const toDataKey = (key: string): string => key.replaceAll(':', '-')
const fromDataKey = (key: string): string => key.replaceAll('-', ':')

/** A table in ConfigMaps: a key for each row, whose value is one line of JSON. */
export class KubernetesTable<Row> implements Table<Row> {
  readonly #layout: Layout<Row>
  readonly #cluster: Cluster
  readonly #prefix: string
  readonly #copy = new RowCopy<Row>()
  readonly #commits = new Map<string, GroupCommit<Row>>()

  constructor(layout: Layout<Row>, cluster: Cluster) {
    this.#layout = layout
    this.#cluster = cluster
    this.#prefix = `aglet-${layout.name}-`
    cluster.configMaps.listeners.push((name, before, after) => {
      if (name.startsWith(this.#prefix)) this.#takeIn(name, before, after)
    })
  }

  get unavailable(): string | undefined {
    return this.#cluster.unavailable()
  }

  rows(): ReadonlyTextMap<Row> {
    return this.#copy.rows
  }

  listen(listener: RowListener<Row>): void {
    this.#copy.listeners.push(listener)
  }

  update(key: string, edit: Edit<Row>): Promise<Row | undefined> {
    if (this.unavailable !== undefined) return Promise.reject(new UserError(this.unavailable))
    const name = this.#nameOf(key)
    let commits = this.#commits.get(name)
    if (!commits) {
      commits = new GroupCommit((updates) => this.#commit(name, updates))
      this.#commits.set(name, commits)
    }
    return commits.add(key, edit)
  }

  catchUp(key: string): Promise<boolean> {
    return this.#cluster.configMaps.catchUp(this.#nameOf(key), () => this.#cluster.isCurrent())
  }

  async settled(): Promise<void> {
    await Promise.all([...this.#commits.values()].map((commits) => commits.settled()))
  }

  #nameOf(key: string): string {
    return this.#prefix + this.#layout.partOf(key)
  }

  async #commit(name: string, updates: readonly Update<Row>[]): Promise<(Row | undefined)[]> {
    let rows: (Row | undefined)[] = []
    await this.#cluster.configMaps.change(this.#layout.name, name, (data) => {
      const outcome = applyUpdates(updates, (key) => this.#read(key, data[toDataKey(key)]))
      rows = outcome.rows
      if (outcome.changed.size === 0) return undefined
      const entries = new Map(Object.entries(data))
      for (const [key, row] of outcome.changed) {
        if (row === undefined) entries.delete(toDataKey(key))
        else entries.set(toDataKey(key), JSON.stringify(this.#layout.format.write(row)))
      }
      for (const dataKey of this.#surplusOf(entries)) entries.delete(dataKey)
      return Object.fromEntries(entries)
    })
    return rows
  }

  /** The keys of the oldest rows, where there is no room for all. */
  #surplusOf(entries: ReadonlyMap<string, string>): string[] {
    const { room } = this.#layout
    if (!room || entries.size <= room.rows) return []
    const dated = [...entries].map(([dataKey, text]) => {
      const row = this.#read(fromDataKey(dataKey), text)
      return { dataKey, time: row === undefined ? 0 : room.timeOf(row) }
    })
    return dated
      .sort((a, b) => b.time - a.time)
      .slice(room.rows)
      .map(({ dataKey }) => dataKey)
  }

  #takeIn(name: string, before: Data, after: Data): void {
    for (const dataKey of new Set([...Object.keys(before), ...Object.keys(after)])) {
      const text = after[dataKey]
      if (text === before[dataKey]) continue
      const key = fromDataKey(dataKey)
      // People edit ConfigMaps, so a row may be unreadable, or be in the wrong one.
      const wasRow = this.#read(key, before[dataKey]) !== undefined
      const row = this.#read(key, text)
      const belongs = (wasRow || row !== undefined) && this.#nameOf(key) === name
      if (belongs) this.#copy.set(key, row)
      if (text !== undefined && (row === undefined || !belongs))
        this.#cluster.warn(`the key ${dataKey} of the ConfigMap ${name} is ignored. Remove it.`)
    }
  }

  #read(key: string, text: string | undefined): Row | undefined {
    if (text === undefined) return undefined
    return this.#layout.format.read(key, parseJson(Buffer.from(text)))
  }
}
