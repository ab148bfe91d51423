import { Readable } from 'node:stream'
import type { Sized } from '../assets/joined-content.js'
import { toNetascii } from './codec.js'
import type { Sequential } from './source.js'

const MAX_REMEMBERED_LENGTHS = 1024

/** By the file's name and version, so that a crowd of requests costs one reading. */
const lengths = new Map<string, Promise<number>>()

/** Converts as it sends, so that no request holds a whole file. Closes `content` if it fails. */
export async function asNetascii(content: Sized, name: string): Promise<Sequential> {
  try {
    return {
      size: await rememberedLength(content, name),
      stream: () => Readable.from(converted(content), { objectMode: false }),
      close: () => content.close(),
    }
  } catch (error) {
    content.close()
    throw error
  }
}

async function* converted(content: Sized): AsyncGenerator<Buffer> {
  for await (const chunk of content.stream()) yield toNetascii(chunk as Buffer)
}

function rememberedLength(content: Sized, name: string): Promise<number> {
  if (content.etag === undefined) return lengthOf(content)
  const key = `${name} ${content.etag}`
  let length = lengths.get(key)
  if (!length) {
    if (lengths.size >= MAX_REMEMBERED_LENGTHS) lengths.clear()
    lengths.set(key, (length = lengthOf(content)))
    length.catch(() => lengths.delete(key))
  }
  return length
}

async function lengthOf(content: Sized): Promise<number> {
  let length = 0
  for await (const chunk of converted(content)) length += chunk.length
  return length
}
