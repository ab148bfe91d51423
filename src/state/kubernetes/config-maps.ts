import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { UserError } from '../../config/errors.js'
import type { KubernetesApi, Page } from '../../hardware/stores/kubernetes/api.js'
import { ApiFailure } from '../../hardware/stores/kubernetes/failure.js'
import type { Reflection } from '../../hardware/stores/kubernetes/follower.js'
import { textAt, valueAt } from '../../hardware/stores/kubernetes/json.js'
import { Pacer } from '../../hardware/stores/kubernetes/pacer.js'
import type { Resource } from '../../hardware/stores/kubernetes/resource.js'
import { FORMAT_VERSION } from '../state.js'
import { FORMAT_LABEL, OWNER_LABELS, TABLE_LABEL } from './resources.js'
import { Turns } from './turns.js'

const MAX_WRITERS = 6
const MAX_READERS = 4
const WRITE_LIMIT_MS = 8000
const MAX_BACK_OFF_MS = 200
/** Half of what Kubernetes allows. */
const MAX_BYTES = 512 * 1024

export type Data = Readonly<Record<string, string>>
export type DataListener = (name: string, before: Data, after: Data) => void

interface Held {
  version: bigint
  data: Data
  /** Absent once the ConfigMap is deleted. */
  metadata: object | undefined
}

/** The ConfigMaps that hold the state: a copy of them all, and the way to change one. */
export class ConfigMaps implements Reflection {
  readonly listeners: DataListener[] = []
  readonly #api: KubernetesApi
  readonly #resource: Resource
  readonly #held = new Map<string, Held>()
  /** Those that are in a format that we cannot read, each with the message that says so. */
  readonly #foreign = new Map<string, string>()
  readonly #writers = new Turns(MAX_WRITERS)
  readonly #readers = new Turns(MAX_READERS)
  /** The reads that have not begun yet, which whoever asks now can share. */
  readonly #nextReads = new Map<string, Promise<boolean>>()

  constructor(api: KubernetesApi, resource: Resource) {
    this.#api = api
    this.#resource = resource
  }

  get size(): number {
    return this.#held.size
  }

  get formatFault(): string | undefined {
    return this.#foreign.values().next().value
  }

  /** A list is believed whatever its versions, since etcd may be back from a backup. */
  async replace(pages: AsyncIterable<Page>): Promise<string> {
    const pacer = new Pacer()
    const gone = new Set(this.#held.keys())
    let version = ''
    for await (const page of pages) {
      version = page.version
      for (const object of page.items) {
        await pacer.breathe()
        gone.delete(nameOf(object))
        this.#keep(nameOf(object), object)
      }
    }
    for (const name of gone) this.#keep(name, undefined)
    return version
  }

  put(object: unknown): void {
    if (this.#isNews(object)) this.#keep(nameOf(object), object)
  }

  remove(object: unknown): void {
    if (this.#isNews(object)) this.#keep(nameOf(object), undefined, versionOf(object))
  }

  /**
   * Stores what `change` makes of a ConfigMap's data, unless someone wrote meanwhile: then it reads
   * theirs and asks again. `change` returns nothing to leave it as it is.
   */
  async change(table: string, name: string, change: (data: Data) => Data | undefined) {
    const deadline = performance.now() + WRITE_LIMIT_MS
    await this.#writers.take(async () => {
      for (let tries = 0; performance.now() < deadline; tries++) {
        try {
          if (tries > 0) await this.#fetch(name)
          if (this.formatFault !== undefined) throw new UserError(this.formatFault)
          const data = change(this.#held.get(name)?.data ?? {})
          if (data) await this.#store(table, name, data)
          // Only a write, or a fresh read, shows that the copy was not behind.
          if (data ?? tries > 0) return
        } catch (error) {
          if (!(error instanceof ApiFailure)) throw error
          // Once, a deleted ConfigMap or a connection that a balancer cut is routine.
          const routine = tries === 0 && (error.kind === 'missing' || error.kind === 'unreachable')
          if (error.kind !== 'conflict' && !routine) throw new UserError(error.message)
          await sleep(Math.random() * Math.min(2 ** tries * 5, MAX_BACK_OFF_MS))
        }
      }
      throw new UserError(
        `The Kubernetes API at ${this.#api.server} is too slow to store the state. Check the API server and its etcd.`,
      )
    })
  }

  /** Brings in all that was written to a ConfigMap until now. Resolves with whether that worked. */
  catchUp(name: string, isWorthTrying: () => boolean): Promise<boolean> {
    const read = async (): Promise<boolean> => {
      // Whoever asks in this same turn shares the read.
      await nextTurn()
      this.#nextReads.delete(name)
      if (!isWorthTrying()) return false
      // Once, a connection that a balancer cut is routine.
      await this.#fetch(name).catch(() => this.#fetch(name))
      return this.formatFault === undefined
    }
    const next = this.#nextReads.get(name) ?? this.#readers.take(read).catch(() => false)
    this.#nextReads.set(name, next)
    return next
  }

  async #store(table: string, name: string, data: Data): Promise<void> {
    const held = this.#held.get(name)
    const bytes = Buffer.byteLength(JSON.stringify(data))
    if (bytes > MAX_BYTES && bytes > Buffer.byteLength(JSON.stringify(held?.data ?? {})))
      throw new UserError(`The ConfigMap ${name} is full. Remove the keys that are of no more use.`)
    const labels = {
      ...(valueAt(held?.metadata, 'labels') ?? {}),
      ...OWNER_LABELS,
      [TABLE_LABEL]: table,
      [FORMAT_LABEL]: String(FORMAT_VERSION),
    }
    // The held resourceVersion makes the write conditional. One empty entry clears managedFields,
    // which would repeat every key.
    const metadata = { ...held?.metadata, name, labels, managedFields: [{}] }
    const verb = held?.metadata ? 'update' : 'create'
    this.put(await this.#api.object(verb, this.#resource, name, { metadata, data }))
  }

  async #fetch(name: string): Promise<void> {
    const before = this.#held.get(name)
    const object = await this.#api.object('get', this.#resource, name).catch((error: unknown) => {
      if (error instanceof ApiFailure && error.kind === 'missing') return undefined
      throw error
    })
    if (!object && !before?.metadata) return
    if (object && versionOf(object) === before?.version) return
    // The watch may have brought something later while we waited.
    if (this.#held.get(name) === before) this.#keep(name, object)
    else if (object) this.put(object)
  }

  /** The answer to a write and the watch's events come in either order. */
  #isNews(object: unknown): boolean {
    return versionOf(object) > (this.#held.get(nameOf(object))?.version ?? -1n)
  }

  #keep(name: string, object: unknown, version = versionOf(object)): void {
    const format = textAt(object, 'metadata', 'labels', FORMAT_LABEL) ?? String(FORMAT_VERSION)
    if (format === String(FORMAT_VERSION)) this.#foreign.delete(name)
    else {
      this.#foreign.set(
        name,
        `The ConfigMap ${name} has format ${format}, and this Aglet reads format ${FORMAT_VERSION}. Upgrade Aglet, or name another namespace with --state-namespace.`,
      )
    }
    const before = this.#held.get(name)?.data ?? {}
    const data = (valueAt(object, 'data') ?? {}) as Data
    const metadata = valueAt(object, 'metadata') as object | undefined
    this.#held.set(name, { version, data, metadata })
    for (const listener of this.listeners) listener(name, before, data)
  }
}

function nameOf(object: unknown): string {
  return textAt(object, 'metadata', 'name') ?? ''
}

/** The version of a ConfigMap is a revision of etcd, and so only grows. */
function versionOf(object: unknown): bigint {
  const text = textAt(object, 'metadata', 'resourceVersion') ?? ''
  return /^\d+$/.test(text) ? BigInt(text) : 0n
}
