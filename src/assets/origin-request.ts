import {
  get as httpGet,
  type ClientRequest,
  type IncomingMessage,
  type OutgoingHttpHeaders,
  type RequestOptions,
} from 'node:http'
import { get as httpsGet } from 'node:https'
import { unescape } from 'node:querystring'
import { causeOf } from '../config/errors.js'
import { VERSION } from '../config/version.js'
import { Unavailable } from './content.js'

const MAX_REDIRECTS = 10
const REDIRECTS = [301, 302, 303, 307, 308]

/** A URL for messages. The query goes with the credentials, since it often holds a token. */
export function nameOf(url: URL): string {
  return url.origin + url.pathname
}

/** Not `fetch`: it would unpack an initrd.gz that its server labels with Content-Encoding. */
export function startRequest(
  url: URL,
  headers: OutgoingHttpHeaders | undefined,
  options: Pick<RequestOptions, 'agent' | 'signal'>,
): ClientRequest {
  const get = url.protocol === 'https:' ? httpsGet : httpGet
  return get(nameOf(url) + url.search, {
    ...options,
    // Node's own decoding of a URL's login throws on a bare percent sign.
    auth: hasLogin(url) ? `${unescape(url.username)}:${unescape(url.password)}` : undefined,
    headers: { ...headers, 'accept-encoding': 'identity', 'user-agent': `aglet/${VERSION}` },
  })
}

/** Asks each URL in turn. A login goes only to the origin that it was written for. */
export async function followRedirects(
  first: URL,
  ask: (url: URL) => Promise<IncomingMessage>,
): Promise<{ response: IncomingMessage; location: URL }> {
  const logins = new Map<string, Pick<URL, 'username' | 'password'>>()
  let location = first
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const { origin, username, password } = location
    if (hasLogin(location)) logins.set(origin, { username, password })
    else Object.assign(location, logins.get(origin))
    const response = await ask(location)
    const target = response.headers.location
    if (!REDIRECTS.includes(response.statusCode ?? 0) || target === undefined)
      return { response, location }
    response.destroy()
    location = new URL(target, location)
    if (!/^https?:$/.test(location.protocol))
      throw new Error('it redirects to a URL that is not http(s)')
  }
  throw new Error(`it redirects more than ${MAX_REDIRECTS} times`)
}

function hasLogin({ username, password }: URL): boolean {
  return username + password !== ''
}

export function refusal({ statusCode = 0 }: IncomingMessage): Unavailable {
  const isMissing = statusCode === 404 || statusCode === 410
  return new Unavailable(`the server answered ${statusCode}`, isMissing ? 'missing' : 'origin')
}

export function failureAt(url: URL, action: 'read' | 'downloaded', error: unknown): Unavailable {
  return new Unavailable(
    `${nameOf(url)} cannot be ${action}: ${causeOf(error).trim()}`,
    error instanceof Unavailable ? error.kind : 'origin',
  )
}
