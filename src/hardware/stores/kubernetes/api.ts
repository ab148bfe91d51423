import { isDeepStrictEqual } from 'node:util'
import type { KubernetesChoice } from '../../../config/store-choice.js'
import { messageOf, type EventBus } from '../../../events/bus.js'
import { Connection } from './connection.js'
import { readCredentials, type Credentials } from './credentials.js'
import { apiAt, ApiFailure, connectionFailure, refusal, type Attempt } from './failure.js'
import { parseJson, textAt, valueAt } from './json.js'
import type { Resource } from './resource.js'
import { bodyOf, linesOf, whole, type Reading } from './response.js'

/** A page is parsed in one go, while packets wait. */
const PAGE_SIZE = 200
const LIST_SILENCE_MS = 30_000
/** A DHCP client has asked again by then. */
const OBJECT_SILENCE_MS = 4000
const METHODS = { get: 'GET', create: 'POST', update: 'PUT' }
/** A quiet watch and a dead connection look alike, so the server's ending it is our heartbeat. */
const WATCH_SECONDS = 5
const WATCH_SILENCE_MS = (WATCH_SECONDS + 3) * 1000

export interface Page {
  items: unknown[]
  version: string
}

export type WatchEvent =
  | { type: 'ADDED' | 'MODIFIED' | 'DELETED' | 'BOOKMARK'; object: unknown; version: string }
  | { type: 'UNREADABLE' }

/** The requests that we make of Kubernetes. */
export class KubernetesApi {
  readonly #choice: KubernetesChoice
  readonly #bus: EventBus
  #closed = false
  #connection: Connection
  #credentialFault: string | undefined

  constructor(choice: KubernetesChoice, credentials: Credentials, bus: EventBus) {
    this.#choice = choice
    this.#bus = bus
    this.#connection = new Connection(credentials)
  }

  get server(): string {
    return this.#connection.credentials.server
  }

  /** Takes up credentials that have changed on disk. Unusable ones leave the last in force. */
  async refreshCredentials(): Promise<void> {
    try {
      const credentials = await readCredentials(this.#choice)
      this.#credentialFault = undefined
      if (isDeepStrictEqual(credentials, this.#connection.credentials)) return
      this.reconnect(credentials)
      this.#bus.notice('info', `using the changed credentials of ${credentials.origin}`)
    } catch (error) {
      const fault = messageOf(error)
      if (fault !== this.#credentialFault)
        this.#bus.notice('warn', `${fault} The last good credentials stay in use.`)
      this.#credentialFault = fault
    }
  }

  /** Forgets open sockets, and any token that a plugin gave. */
  reconnect(credentials = this.#connection.credentials): void {
    this.#connection.close()
    if (!this.#closed) this.#connection = new Connection(credentials)
  }

  async *list(resource: Resource): AsyncGenerator<Page> {
    const attempt = this.#attempt('list', resource)
    let next: string | undefined
    do {
      const query = { limit: `${PAGE_SIZE}`, ...(next && { continue: next }) }
      const page = parseJson(
        await whole(await this.#get(query, { attempt, silenceMs: LIST_SILENCE_MS })),
      )
      const items = valueAt(page, 'items')
      const version = textAt(page, 'metadata', 'resourceVersion')
      // Taken for an empty list, a gateway's login page would drop every machine.
      if (!Array.isArray(items) || version === undefined) {
        throw new ApiFailure('server', `${apiAt(attempt)} answers with no list. Check its URL.`)
      }
      yield { items, version }
      next = textAt(page, 'metadata', 'continue')
    } while (next !== undefined)
  }

  async *watch(
    resource: Resource,
    resourceVersion: string,
    onAccepted: () => void,
  ): AsyncGenerator<WatchEvent> {
    const attempt = this.#attempt('watch', resource)
    const query = {
      watch: 'true',
      resourceVersion,
      allowWatchBookmarks: 'true',
      timeoutSeconds: `${WATCH_SECONDS}`,
    }
    const body = await this.#get(query, { attempt, silenceMs: WATCH_SILENCE_MS, onAccepted })
    for await (const line of linesOf(body)) yield readEvent(parseJson(line), attempt)
  }

  /** Reads, creates or replaces one object, and returns it as it is stored. */
  async object(
    verb: keyof typeof METHODS,
    resource: Resource,
    name: string,
    content?: object,
  ): Promise<unknown> {
    const attempt = this.#attempt(verb, resource)
    const path = verb === 'create' ? resource.path : `${resource.path}/${name}`
    const reading = { attempt, silenceMs: OBJECT_SILENCE_MS }
    const body = await this.#send(METHODS[verb], path, reading, content && JSON.stringify(content))
    const object = parseJson(await whole(body))
    if (textAt(object, 'metadata', 'resourceVersion') !== undefined) return object
    throw new ApiFailure('server', `${apiAt(attempt)} answers with no object. Check its URL.`)
  }

  close(): void {
    this.#closed = true
    this.#connection.close()
  }

  #attempt(verb: Attempt['verb'], resource: Resource): Attempt {
    const { server, origin } = this.#connection.credentials
    return { server, origin, verb, resource }
  }

  #get(query: Record<string, string>, reading: Reading): Promise<AsyncIterable<Buffer>> {
    const { path, labelSelector } = reading.attempt.resource
    const search = new URLSearchParams({ ...query, ...(labelSelector && { labelSelector }) })
    return this.#send('GET', `${path}?${search.toString()}`, reading)
  }

  async #send(
    method: string,
    path: string,
    reading: Reading,
    json?: string,
  ): Promise<AsyncIterable<Buffer>> {
    try {
      return bodyOf(await this.#connection.send(method, path, json), reading)
    } catch (error) {
      throw connectionFailure(reading.attempt, error)
    }
  }
}

export function readEvent(event: unknown, attempt: Attempt): WatchEvent {
  const type = textAt(event, 'type')
  const object = valueAt(event, 'object')
  if (type === 'ERROR') throw refusal(attempt, object)
  const version = textAt(object, 'metadata', 'resourceVersion')
  const known = type === 'ADDED' || type === 'MODIFIED' || type === 'DELETED' || type === 'BOOKMARK'
  return known && version !== undefined ? { type, object, version } : { type: 'UNREADABLE' }
}
