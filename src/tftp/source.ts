import type { Readable } from 'node:stream'
import type { Sized } from '../assets/joined-content.js'

/** A file's stream reads 256 KiB at a time and one such ahead, beside our copy of the last. */
const READ_AHEAD_BYTES = 3 * 256 * 1024

/** The bytes of a transfer. A Buffer is one. */
export interface Source {
  readonly length: number
  /** The most memory that it takes for this one transfer, once it is read. */
  readonly heldBytes?: number
  subarray(start: number, end: number): Buffer
  /** Returns a promise unless those bytes are at hand. Earlier ones are never asked for again. */
  load?(start: number, end: number): Promise<void> | undefined
  close?(): void
}

/** A file that is read once, from its start. */
export type Sequential = Pick<Sized, 'size' | 'close'> & { stream(): Readable }

/** Holds only the part of a file that the current window needs. */
export class ReadAhead implements Source {
  readonly length: number
  readonly heldBytes: number
  readonly #content: Sequential
  #stream: Readable | undefined
  #chunks: AsyncIterator<Buffer, undefined> | undefined
  #held: Buffer = Buffer.alloc(0)
  #heldStart = 0

  constructor(content: Sequential) {
    this.#content = content
    this.length = content.size
    this.heldBytes = Math.min(content.size, READ_AHEAD_BYTES)
  }

  subarray(start: number, end: number): Buffer {
    return this.#held.subarray(start - this.#heldStart, end - this.#heldStart)
  }

  load(start: number, end: number): Promise<void> | undefined {
    const wanted = Math.min(end, this.length)
    return this.#heldStart + this.#held.length >= wanted ? undefined : this.#read(start, wanted)
  }

  close(): void {
    this.#stream?.destroy()
    this.#content.close()
  }

  async #read(start: number, end: number): Promise<void> {
    this.#stream ??= this.#content.stream()
    this.#chunks ??= this.#stream[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>
    const parts = [this.subarray(start, Infinity)]
    for (let reached = this.#heldStart + this.#held.length; reached < end;) {
      const { value } = await this.#chunks.next()
      if (!value) throw new Error('the file is shorter than it was')
      parts.push(value)
      reached += value.length
    }
    this.#held = Buffer.concat(parts)
    this.#heldStart = start
  }
}
