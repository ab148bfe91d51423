import { Readable } from 'node:stream'
import type { Content } from './content.js'

/** Linux looks for the next initrd only at a multiple of four bytes. */
const ALIGNMENT = 4

/** A content whose size is known. */
export type Sized = Content & { size: number }

export function contentOfText(text: string): Sized {
  const bytes = Buffer.from(text)
  return {
    size: bytes.length,
    etag: undefined,
    modified: undefined,
    stream: (start = 0, end = bytes.length - 1) => Readable.from([bytes.subarray(start, end + 1)]),
    close: () => undefined,
  }
}

/** Waits for the whole download, where its origin states no length. Closes `content` if that fails. */
export async function withSize(content: Content): Promise<Sized> {
  try {
    let size = content.size
    if (size === undefined) {
      size = 0
      for await (const chunk of content.stream()) size += (chunk as Buffer).length
    }
    const { etag, modified, descriptor } = content
    return {
      size,
      etag,
      modified,
      descriptor,
      stream: (start, end) => content.stream(start, end),
      close: () => content.close(),
    }
  } catch (error) {
    content.close()
    throw error
  }
}

/** Several initrds as one. If one cannot be opened, the others are closed. */
export async function joinContents(opening: Promise<Content>[]): Promise<Sized> {
  const results = await Promise.allSettled(opening.map(async (content) => withSize(await content)))
  const parts = results.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []))
  const close = (): void => parts.forEach((part) => part.close())
  const failure = results.find((result) => result.status === 'rejected')
  if (failure) {
    close()
    throw failure.reason
  }
  const padded = parts.flatMap((part, index) =>
    index === parts.length - 1
      ? [part]
      : [part, contentOfText('\0'.repeat(-part.size & (ALIGNMENT - 1)))],
  )
  const size = padded.reduce((total, part) => total + part.size, 0)
  const stream = (start = 0, end = size - 1): Readable =>
    Readable.from(rangeOf(padded, start, end), { objectMode: false })
  return { size, etag: undefined, modified: undefined, stream, close }
}

async function* rangeOf(parts: Sized[], start: number, end: number): AsyncGenerator<Buffer> {
  let offset = 0
  for (const part of parts) {
    const [first, last] = [Math.max(start - offset, 0), Math.min(end - offset, part.size - 1)]
    if (first <= last) yield* part.stream(first, last) as AsyncIterable<Buffer>
    offset += part.size
  }
}
