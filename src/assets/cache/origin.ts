import { createHash } from 'node:crypto'
import type { IncomingMessage, OutgoingHttpHeaders } from 'node:http'
import { failureAt, followRedirects, nameOf, refusal, startRequest } from '../origin-request.js'

/** What lets an origin say that our copy is still good. */
export interface Validators {
  /** A digest of the URL that gave them, after redirects. They mean nothing to another. */
  issuer: string
  etag?: string | undefined
  lastModified?: string | undefined
}

export interface Answer {
  body: IncomingMessage
  size: number | undefined
  /** False where only the end of the connection ends the body, so that a cut does not show. */
  showsCuts: boolean
  validators: Validators
}

interface Question {
  validators: Validators | undefined
  /** For the headers, through all redirects. */
  answerTimeoutMs: number
  /** For each silence within the body. */
  idleTimeoutMs: number
  signal: AbortSignal
}

export function digestOf(text: string): string {
  return createHash('sha256').update(text).digest('hex')
}

/** Resolves with undefined where the origin says that our copy is still good. */
export async function askOrigin(url: URL, question: Question): Promise<Answer | undefined> {
  const deadline = performance.now() + question.answerTimeoutMs
  const { validators } = question
  try {
    const { response, location } = await followRedirects(url, (next) =>
      get(next, conditionFor(next, validators), deadline, question),
    )
    if (response.statusCode === 200) return answerOf(response, issuerOf(location))
    response.destroy()
    if (response.statusCode === 304 && conditionFor(location, validators)) return undefined
    throw refusal(response)
  } catch (error) {
    throw failureAt(url, 'downloaded', error)
  }
}

function answerOf(body: IncomingMessage, issuer: string): Answer {
  const { etag, 'last-modified': lastModified, 'content-length': length } = body.headers
  return {
    body,
    size: length === undefined ? undefined : Number(length),
    showsCuts: length !== undefined || /chunked$/i.test(body.headers['transfer-encoding'] ?? ''),
    validators: { issuer, etag, lastModified },
  }
}

function issuerOf(url: URL): string {
  return digestOf(nameOf(url))
}

function conditionFor(url: URL, known?: Validators): OutgoingHttpHeaders | undefined {
  if (known?.issuer !== issuerOf(url)) return undefined
  if (known.etag) return { 'if-none-match': known.etag }
  return known.lastModified ? { 'if-modified-since': known.lastModified } : undefined
}

function get(
  url: URL,
  headers: OutgoingHttpHeaders | undefined,
  deadline: number,
  { answerTimeoutMs, idleTimeoutMs, signal }: Question,
): Promise<IncomingMessage> {
  const request = startRequest(url, headers, { agent: false, signal })
  const timer = setTimeout(
    () => request.destroy(new Error(`no answer in ${answerTimeoutMs / 1000} s`)),
    Math.max(0, deadline - performance.now()),
  )
  return new Promise<IncomingMessage>((resolve, reject) => {
    request.on('error', reject)
    request.on('close', () => reject(new Error('the server closed the connection')))
    request.on('response', (body) => {
      request.setTimeout(idleTimeoutMs, () =>
        body.destroy(new Error(`nothing came for ${idleTimeoutMs / 1000} s`)),
      )
      resolve(body)
    })
  }).finally(() => clearTimeout(timer))
}
