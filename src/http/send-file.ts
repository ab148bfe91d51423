import { webcrypto } from 'node:crypto'

import type { FastifyReply } from 'fastify'
import { unchangedFileOf, type Binary } from '../assets/binaries.js'

import { prepareFileReply, type Validators } from './file-headers.js'
import { startReply } from './start-reply.js'

const validatorCache = new WeakMap<Binary, Promise<Validators>>()

/** The tag comes from the content, so a download can resume after a restart or on another replica. */
function validatorsOf(file: Binary): Promise<Validators> {
  let validators = validatorCache.get(file)
  if (!validators) {
    validators = webcrypto.subtle.digest('SHA-256', file.bytes).then((digest) => ({
      etag: `"${Buffer.from(digest).toString('hex', 0, 16)}"`,
      modified: file.modified.toUTCString(),
    }))
    validatorCache.set(file, validators)
  }
  return validators
}

/** Answers GET and HEAD from memory. */
export async function sendFile(
  name: string,
  file: Binary,
  reply: FastifyReply,
): Promise<FastifyReply> {
  const range = prepareFileReply(reply, name, file.bytes.length, await validatorsOf(file))
  if (!range) return reply.send()
  const { start, end } = range
  reply.header('content-length', end + 1 - start)
  const reached = await startReply(reply, unchangedFileOf(file), start, end + 1)
  // For HEAD, Node drops the body.
  reply.raw.end(file.bytes.subarray(reached, end + 1))
  return reply
}
