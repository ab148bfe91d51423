import { closeSync, fstatSync, openSync, readSync } from 'node:fs'
import { open } from 'node:fs/promises'
import { MAX_CONFIG_BYTES, MAX_HARDWARE_BYTES, sizeText } from './limits.js'

// A pipe or a device states no size, so the limits are also held while reading.

const PIPE_CHUNK_BYTES = 64 * 1024

/** Gathers a file's bytes, and throws like a failed read once they are too many. */
class Gathered {
  readonly #limit: number
  readonly #mend: string
  #room = Buffer.alloc(0)
  #length = 0

  constructor(statedSize: number, limit: number, mend: string) {
    this.#limit = limit
    this.#mend = mend
    this.#growPast(statedSize, statedSize)
  }

  get bytes(): Buffer {
    return this.#room.subarray(0, this.#length)
  }

  /** Where the next read goes. It is never empty. */
  get free(): Buffer {
    return this.#room.subarray(this.#length)
  }

  /** Returns whether there may be more. */
  took(bytesRead: number): boolean {
    this.#length += bytesRead
    if (this.#length === this.#room.length)
      this.#growPast(this.#length, Math.max(2 * this.#length, PIPE_CHUNK_BYTES))
    return bytesRead > 0
  }

  #growPast(known: number, wanted: number): void {
    if (known > this.#limit) {
      const message = `it is larger than the limit of ${sizeText(this.#limit)}. ${this.#mend}`
      throw Object.assign(new Error(message), { code: 'EFBIG' })
    }
    const room = Buffer.alloc(Math.min(wanted, this.#limit) + 1)
    this.bytes.copy(room)
    this.#room = room
  }
}

/** A configuration file, a template or a secret's file. */
export function readSmallFile(path: string): Buffer {
  const fd = openSync(path, 'r')
  try {
    const mend = 'Check that it is the right file, and serve large data from --asset-dir'
    const file = new Gathered(fstatSync(fd).size, MAX_CONFIG_BYTES, mend)
    while (file.took(readSync(fd, file.free)));
    return file.bytes
  } finally {
    closeSync(fd)
  }
}

export async function readHardwareBytes(path: string): Promise<Buffer> {
  const handle = await open(path)
  try {
    const mend = 'Split it into several files, and name their folder'
    const file = new Gathered((await handle.stat()).size, MAX_HARDWARE_BYTES, mend)
    while (file.took((await handle.read(file.free, 0, file.free.length)).bytesRead));
    return file.bytes
  } finally {
    await handle.close()
  }
}
