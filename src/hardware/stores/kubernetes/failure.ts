import { messageOf } from '../../../events/bus.js'
import { textAt, valueAt } from './json.js'
import type { Resource } from './resource.js'

export type FailureKind =
  | 'unreachable'
  | 'silent'
  | 'tls'
  | 'credentials'
  | 'forbidden'
  | 'missing'
  | 'conflict'
  | 'expired'
  | 'throttled'
  | 'server'

/** A request that failed. Its message is whole sentences, names the mend and quotes no secret. */
export class ApiFailure extends Error {
  constructor(
    readonly kind: FailureKind,
    message: string,
  ) {
    super(message)
  }
}

/** What was asked, of whom and as whom. */
export interface Attempt {
  server: string
  origin: string
  verb: 'list' | 'watch' | 'get' | 'create' | 'update'
  resource: Resource
}

const MAX_SERVER_WORDS = 300
const UNTRUSTED = /CERT|ISSUER|SIGNATURE|INVALID_CA/

export function apiAt({ server }: Attempt): string {
  return `The Kubernetes API at ${server}`
}

/** Explains a Status object, which comes as the body of a response or in an ERROR event. */
export function refusal(attempt: Attempt, status: unknown, httpCode?: number): ApiFailure {
  const { origin, verb, resource } = attempt
  const api = apiAt(attempt)
  const given = httpCode ?? valueAt(status, 'code')
  const code = typeof given === 'number' ? given : 'no code'
  const words = textAt(status, 'message')?.slice(0, MAX_SERVER_WORDS)
  const answer = words === undefined ? `${code}` : `${code}: ${words}`
  switch (code) {
    case 401:
      return new ApiFailure(
        'credentials',
        `${api} refuses the credentials of ${origin} (401). Renew the token or the client certificate; it is read again without a restart.`,
      )
    case 403:
      return new ApiFailure(
        'forbidden',
        `${api} forbids the verb "${verb}" (${answer}). Grant ${resource.rights}.`,
      )
    case 404:
      return new ApiFailure('missing', `${api} ${resource.missing}`)
    case 409:
      return new ApiFailure('conflict', `${api} keeps finding that another writer came first.`)
    case 410:
      return new ApiFailure('expired', `${api} keeps dropping the history that a ${verb} needs.`)
    default:
      return new ApiFailure(
        code === 429 ? 'throttled' : 'server',
        `${api} fails ${verb === 'update' ? 'an' : 'a'} ${verb} (${answer}). Check the API server and its etcd.`,
      )
  }
}

/** Explains an error of the connection. */
export function connectionFailure(attempt: Attempt, error: unknown): ApiFailure {
  if (error instanceof ApiFailure) return error
  const code = textAt(error, 'code') ?? ''
  const mend = tlsMend(code, attempt.origin)
  // OpenSSL's messages run over several lines, and an error for several addresses has none.
  const cause = /^(ERR_SSL|EPROTO)/.test(code) ? code : messageOf(error) || code
  return mend === undefined
    ? new ApiFailure(
        'unreachable',
        `${apiAt(attempt)} cannot be reached (${cause}). Check the API server and the way to it.`,
      )
    : new ApiFailure('tls', `${apiAt(attempt)} fails TLS (${cause}). ${mend}.`)
}

function tlsMend(code: string, origin: string): string | undefined {
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID')
    return 'Use an address that its certificate names, or set tls-server-name in the kubeconfig'
  if (code === 'CERT_HAS_EXPIRED' || code === 'CERT_NOT_YET_VALID')
    return "Check this host's clock, or renew the server's certificate"
  if (/^(ERR_SSL|EPROTO)/.test(code))
    return `Check that the port speaks HTTPS, and any client certificate of ${origin}`
  if (UNTRUSTED.test(code)) return `Give the cluster's certificate authority along with ${origin}`
  return undefined
}
