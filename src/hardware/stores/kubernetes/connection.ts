import { spawn, type SpawnOptions } from 'node:child_process'
import { once } from 'node:events'
import http from 'node:http'
import https, { type RequestOptions } from 'node:https'
import { ExecAuth } from '@kubernetes/client-node/dist/exec_auth.js'
import { VERSION } from '../../../config/version.js'
import type { Credentials } from './credentials.js'
import { ApiFailure } from './failure.js'

/** A plugin that waits for a person at a browser would otherwise stop the store for good. */
const PLUGIN_LIMIT_MS = 30_000
/** A burst of writes opens many connections, and an API server may never close the idle ones. */
const IDLE_MS = 5000

/** Turns one set of credentials into request options, and owns the sockets made with them. */
export class Connection {
  readonly #secure: boolean
  readonly #closing = new AbortController()
  readonly #exec: ExecAuth
  #agent: http.Agent | undefined
  #libraryUser: Credentials['user'] | undefined

  constructor(readonly credentials: Credentials) {
    this.#secure = credentials.server.startsWith('https:')
    // The library offers no other way to end a plugin that hangs.
    const execFn = (command: string, args: string[], options: SpawnOptions) =>
      spawn(command, args, {
        ...options,
        signal: this.#closing.signal,
        killSignal: 'SIGKILL',
      })
    this.#exec = Object.assign(new ExecAuth(), { execFn })
  }

  async send(method: string, path: string, json?: string): Promise<http.ClientRequest> {
    const { server, cluster, tls } = this.credentials
    const { signal } = this.#closing
    signal.throwIfAborted()
    const options: RequestOptions = {}
    // Like kubectl, we send no secret in the clear, unless the kubeconfig waives security.
    if (this.#secure || cluster.skipTLSVerify) await this.#authenticate(options)
    this.#agent ??= await this.#createAgent()
    signal.throwIfAborted()
    const headers = {
      'User-Agent': `aglet/${VERSION}`,
      ...(json && { 'Content-Type': 'application/json' }),
    }
    const request = (this.#secure ? https : http).request(server + path, {
      method,
      ...tls,
      ...(cluster.tlsServerName && { servername: cluster.tlsServerName }),
      ...(cluster.skipTLSVerify && { rejectUnauthorized: false }),
      ...options,
      headers: Object.assign(headers, options.headers),
      agent: this.#agent,
      signal,
    })
    return request.end(json)
  }

  close(): void {
    this.#closing.abort()
    this.#agent?.destroy()
  }

  async #authenticate(options: RequestOptions): Promise<void> {
    const { user, token } = this.credentials
    options.headers = {
      ...(token && { Authorization: `Bearer ${token}` }),
      ...(user.impersonateUser && { 'Impersonate-User': user.impersonateUser }),
    }
    if (user.username) options.auth = `${user.username}:${user.password ?? ''}`
    if (token || !(user.exec ?? user.authProvider)) return

    const done = new AbortController()
    const limit = setTimeout(() => this.close(), PLUGIN_LIMIT_MS)
    try {
      const closed = once(this.#closing.signal, 'abort', { signal: done.signal })
      await Promise.race([this.#runPlugin(options), closed])
      this.#closing.signal.throwIfAborted()
    } catch {
      // The library's error is whatever the plugin printed, which may be a token.
      throw new ApiFailure(
        'credentials',
        `The credential plugin of ${this.credentials.origin} fails. Run "kubectl get hardware" as the same user to see why.`,
      )
    } finally {
      clearTimeout(limit)
      done.abort()
    }
  }

  async #runPlugin(options: RequestOptions): Promise<void> {
    const { user } = this.credentials
    if (this.#exec.isAuthProvider(user)) return this.#exec.applyAuthentication(user, options)
    options.headers = (await this.#libraryOptions()).headers
  }

  async #createAgent(): Promise<http.Agent> {
    const proxy = this.credentials.cluster.proxyUrl && (await this.#libraryOptions()).agent
    // Destroying the proxy's agent would not end a CONNECT that is still unanswered.
    const proxyRequestOptions = { signal: this.#closing.signal }
    if (typeof proxy === 'object') return Object.assign(proxy, { proxyRequestOptions })
    return new (this.#secure ? https : http).Agent({ keepAlive: true, timeout: IDLE_MS })
  }

  /** KubeConfig imports every generated API class: 70 MB. Only rare kubeconfigs need it. */
  async #libraryOptions(): Promise<RequestOptions> {
    const { KubeConfig } = await import('@kubernetes/client-node/dist/config.js')
    const { cluster, user, server } = this.credentials
    const config = new KubeConfig()
    const skipTLSVerify = cluster.skipTLSVerify || !this.#secure
    // A copy, because a provider writes its new token into the user.
    this.#libraryUser ??= structuredClone(user)
    config.loadFromClusterAndUser({ ...cluster, server, skipTLSVerify }, this.#libraryUser)
    const options: RequestOptions = {}
    await config.applyToHTTPSOptions(options)
    return options
  }
}
