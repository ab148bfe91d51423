import type { IncomingHttpHeaders } from 'node:http'
import { extname } from 'node:path'
import type { FastifyReply } from 'fastify'
import parseRange from 'range-parser'

/** EDK2 knows an image by exactly these types, with no parameters. */
const CONTENT_TYPES: Record<string, string> = {
  '.efi': 'application/efi',
  '.iso': 'application/vnd.efi-iso',
  '.img': 'application/vnd.efi-img',
}

export interface Validators {
  etag: string | undefined
  modified: string | undefined
}

export function contentTypeOf(name: string): string {
  return CONTENT_TYPES[extname(name).toLowerCase()] ?? 'application/octet-stream'
}

/** Sets the status and headers by the conditions and ranges of RFC 9110. Returns the bytes to send, if any. */
export function prepareFileReply(
  reply: FastifyReply,
  name: string,
  size: number,
  validators: Validators,
): parseRange.Range | undefined {
  const { headers } = reply.request
  if (validators.etag !== undefined) reply.header('etag', validators.etag)
  if (validators.modified !== undefined) reply.header('last-modified', validators.modified)
  reply.header('accept-ranges', 'bytes')
  const unmet = unmetCondition(headers, validators)
  if (unmet !== undefined) {
    reply.code(unmet)
    return undefined
  }
  const range = rangeOf(headers, validators, size)
  if (range === 'unsatisfiable') {
    reply.code(416).header('content-range', `bytes */${size}`)
    return undefined
  }
  if (range) reply.code(206).header('content-range', `bytes ${range.start}-${range.end}/${size}`)
  reply.header('content-type', contentTypeOf(name))
  return range ?? { start: 0, end: size - 1 }
}

/** Whether the client has the file's end now. A probe of its start, or a 304, fetched nothing. */
export function carriedLastByte(reply: FastifyReply): boolean {
  if (reply.statusCode !== 206) return reply.statusCode === 200
  const [, last, size] = /-(\d+)\/(\d+)$/.exec(String(reply.getHeader('content-range'))) ?? []
  return Number(last) + 1 === Number(size)
}

/** Section 13.2.2. A date that cannot be read compares false, so its header is ignored. */
function unmetCondition(
  headers: IncomingHttpHeaders,
  { etag = '*', modified = '' }: Validators,
): 304 | 412 | undefined {
  const lists = (header: string, ...tags: string[]): boolean =>
    header.split(',').some((entry) => ['*', ...tags].includes(entry.trim()))
  const { 'if-match': ifMatch, 'if-none-match': ifNoneMatch } = headers
  const time = Date.parse(modified)
  if (
    ifMatch === undefined
      ? time > Date.parse(headers['if-unmodified-since'] ?? '')
      : !lists(ifMatch, etag)
  )
    return 412
  const unchanged =
    ifNoneMatch === undefined
      ? time <= Date.parse(headers['if-modified-since'] ?? '')
      : lists(ifNoneMatch, etag, `W/${etag}`)
  return unchanged ? 304 : undefined
}

/** A malformed range, or several, gets the whole file, as section 14.2 allows. */
function rangeOf(
  headers: IncomingHttpHeaders,
  { etag, modified }: Validators,
  size: number,
): parseRange.Range | 'unsatisfiable' | undefined {
  const { range, 'if-range': ifRange } = headers
  if (!range?.startsWith('bytes=')) return undefined
  if (ifRange !== undefined && ifRange !== etag && ifRange !== modified) return undefined
  // A suffix longer than the file means all of it (section 14.1.2), which range-parser refuses.
  const clamped = range.replace(/(?<=^bytes=-)\d+$/, (length) =>
    String(Math.min(Number(length), size)),
  )
  const ranges = parseRange(size, clamped, { combine: true })
  if (ranges === -1) return 'unsatisfiable'
  return ranges !== -2 && ranges.length === 1 ? ranges[0] : undefined
}
