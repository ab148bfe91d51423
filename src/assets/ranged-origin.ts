import { createHash } from 'node:crypto'
import type { IncomingMessage, OutgoingHttpHeaders } from 'node:http'
import { Readable } from 'node:stream'
import { Unavailable, type Content } from './content.js'
import { failureAt, followRedirects, nameOf, refusal, startRequest } from './origin-request.js'

const SILENCE_MS = 30_000
/** Well within the life of the signed URLs that release hosts redirect to. */
const REMEMBER_MS = 30_000

/** One version of a file at an origin. */
interface Version {
  /** Where the redirects ended, so that every range comes from the same mirror. */
  location: URL
  size: number
  validator: { header: 'etag' | 'last-modified'; value: string }
  modified: Date | undefined
}

const versions = new Map<string, Promise<Version | undefined>>()

/**
 * A file whose every range is fetched from its origin when asked for. Undefined where the origin
 * takes no ranges, or gives no validator by which two of them could be told to be of one version.
 */
export async function openRangedOrigin(
  url: string,
  silenceMs = SILENCE_MS,
): Promise<Content | undefined> {
  if (!URL.canParse(url)) throw new Unavailable("the origin's address is not a URL", 'origin')
  const address = new URL(url)
  const lookup = versions.get(url) ?? remember(url, probe(address, silenceMs))
  const version = await lookup
  if (!version) return undefined

  const { size, modified, validator } = version
  const identity = `${nameOf(address)}${address.search} ${size} ${validator.value}`
  const streams = new Set<Readable>()
  return {
    size,
    modified,
    etag: `"${createHash('sha256').update(identity).digest('base64url')}"`,
    stream(start = 0, end = size - 1) {
      const stream = streamOf(
        (signal) => readRange(version, start, Math.min(end, size - 1), signal),
        silenceMs,
        (error) => {
          forget(url, lookup)
          return failureAt(address, 'read', error)
        },
      )
      streams.add(stream)
      return stream.once('close', () => streams.delete(stream))
    },
    close() {
      for (const stream of streams) stream.destroy()
    },
  }
}

function remember(url: string, lookup: Promise<Version | undefined>): Promise<Version | undefined> {
  versions.set(url, lookup)
  lookup.then(
    () => setTimeout(forget, REMEMBER_MS, url, lookup).unref(),
    () => forget(url, lookup),
  )
  return lookup
}

function forget(url: string, lookup: Promise<Version | undefined>): void {
  if (versions.get(url) === lookup) versions.delete(url)
}

/** Asks for one byte: many origins that take ranges do not say so, or refuse HEAD. */
async function probe(address: URL, silenceMs: number): Promise<Version | undefined> {
  const signal = AbortSignal.timeout(silenceMs)
  try {
    const { response, location } = await followRedirects(address, (url) =>
      request(url, { range: 'bytes=0-0' }, signal),
    )
    const size = /^bytes 0-0\/(\d{1,15})$/.exec(response.headers['content-range'] ?? '')?.[1]
    if (response.statusCode !== 206 || size === undefined) {
      response.destroy()
      // 416 is how an empty file answers.
      if ([200, 206, 416].includes(response.statusCode ?? 0)) return undefined
      throw refusal(response)
    }
    response.resume()
    if (isEncoded(response)) throw new Error('it sent the file compressed')
    const validator = validatorOf(response)
    const time = Date.parse(response.headers['last-modified'] ?? '')
    const modified = Number.isNaN(time) ? undefined : new Date(time)
    return validator && { location, size: Number(size), validator, modified }
  } catch (error) {
    throw failureAt(address, 'read', signal.aborted ? silence(silenceMs) : error)
  }
}

/** If-Range takes no weak tag (RFC 9110, 13.1.5). */
function validatorOf({ headers }: IncomingMessage): Version['validator'] | undefined {
  if (headers.etag?.startsWith('"')) return { header: 'etag', value: headers.etag }
  const value = headers['last-modified']
  return value === undefined ? undefined : { header: 'last-modified', value }
}

async function* readRange(
  { location, size, validator }: Version,
  start: number,
  end: number,
  signal: AbortSignal,
): AsyncGenerator<Buffer, void> {
  if (start > end) return
  const headers = { range: `bytes=${start}-${end}`, 'if-range': validator.value }
  const { response } = await followRedirects(location, (url) => request(url, headers, signal))
  if (![200, 206, 416].includes(response.statusCode ?? 0)) throw refusal(response)
  // Some origins ignore If-Range, so the answer's own validator is compared too.
  const isSameVersion =
    response.statusCode === 206 &&
    (response.headers[validator.header] ?? validator.value) === validator.value
  if (!isSameVersion) throw new Error('the file changed while it was being read')
  if (response.headers['content-range'] !== `bytes ${start}-${end}/${size}`) {
    throw new Error('it sent another range than was asked for, or the size of the file changed')
  }
  if (isEncoded(response)) throw new Error('it sent the file compressed')

  let awaited = end - start + 1
  for await (const chunk of response as AsyncIterable<Buffer>) {
    awaited -= chunk.length
    if (awaited < 0) throw new Error('it sent more than was asked for')
    yield chunk
  }
  if (awaited > 0) throw new Error('its answer was cut short')
}

/** The clock runs only while the reader waits, so a slow reader is not taken for a dead origin. */
function streamOf(
  read: (signal: AbortSignal) => AsyncGenerator<Buffer, void>,
  silenceMs: number,
  onFailure: (error: unknown) => Error,
): Readable {
  const cancel = new AbortController()
  const chunks = read(cancel.signal)
  let clock: NodeJS.Timeout | undefined
  return new Readable({
    read() {
      const fail = (error: unknown): void => {
        if (!this.destroyed) this.destroy(onFailure(error))
      }
      clock = setTimeout(() => fail(silence(silenceMs)), silenceMs)
      chunks.next().then(({ done, value }) => {
        clearTimeout(clock)
        this.push(done ? null : value)
      }, fail)
    },
    destroy(error, done) {
      clearTimeout(clock)
      cancel.abort()
      done(error)
    },
  })
}

function request(
  url: URL,
  headers: OutgoingHttpHeaders,
  signal: AbortSignal,
): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const outgoing = startRequest(url, headers, { signal })
    let answered = false
    outgoing.on('response', (response) => {
      answered = true
      resolve(response)
    })
    outgoing.on('error', (error: NodeJS.ErrnoException) => {
      // An origin may close an idle connection just as it is used again.
      const wasStale = !answered && outgoing.reusedSocket && error.code === 'ECONNRESET'
      if (wasStale) resolve(request(url, headers, signal))
      else reject(error)
    })
  })
}

function isEncoded({ headers }: IncomingMessage): boolean {
  return (headers['content-encoding'] ?? 'identity') !== 'identity'
}

function silence(silenceMs: number): Error {
  return new Error(`it sent nothing for ${silenceMs / 1000} s`)
}
