import type { FileHandle } from 'node:fs/promises'
import { Readable } from 'node:stream'
import { messageOf } from '../events/bus.js'
import { Unavailable, type Content } from './content.js'

const CHUNK_BYTES = 256 * 1024
/** A reader that stalls holds two or three chunks, so thousands of readers get small ones. */
const CROWD = { streams: 128, chunkBytes: 32 * 1024 }

let openStreams = 0

interface FileFacts extends Pick<Content, 'size' | 'etag' | 'modified'> {
  /** For messages. */
  name: string
  /** Set while the bytes are still arriving. No range of an `unchecked` file ends before it does. */
  growing?: 'trusted' | 'unchecked'
  /** Asked before the last bytes of each range leave, where others may write to the file. */
  hasChanged?: () => Promise<boolean>
}

/**
 * One descriptor, read by any number of clients, perhaps while it is being written. It stays open
 * until the last of them leaves, so deleting or replacing the file breaks none of them.
 */
export class SharedFile {
  readonly #handle: FileHandle
  #facts: FileFacts
  #holders = 1
  #writtenBytes: number
  #failure: Unavailable | undefined
  readonly #waiting = new Set<() => void>()

  /** Whoever makes it holds it, and must release it. */
  constructor(handle: FileHandle, facts: FileFacts) {
    this.#handle = handle
    this.#facts = facts
    this.#writtenBytes = facts.growing ? 0 : (facts.size ?? 0)
  }

  get isWhole(): boolean {
    return this.#facts.growing === undefined
  }

  hold(): this {
    this.#holders++
    return this
  }

  release(): void {
    if (--this.#holders === 0) this.#handle.close().catch(() => undefined)
  }

  grewTo(writtenBytes: number): void {
    this.#writtenBytes = writtenBytes
    this.#wake()
  }

  finish(etag: string): void {
    this.#facts = { ...this.#facts, size: this.#writtenBytes, etag, growing: undefined }
    this.#wake()
  }

  fail(failure: Unavailable): void {
    this.#failure = failure
    this.#wake()
  }

  /** Closing the content destroys those of its streams that are still running. */
  open(): Content {
    this.hold()
    const streams = new Set<Readable>()
    let closed = false
    const { size, etag, modified } = this.#facts
    return {
      size,
      etag,
      modified,
      descriptor: this.isWhole ? this.#handle.fd : undefined,
      stream: (start = 0, end = Infinity) => {
        const stream = this.#stream(start, end + 1)
        streams.add(stream)
        return stream.once('close', () => streams.delete(stream))
      },
      close: () => {
        if (closed) return
        closed = true
        for (const stream of streams) stream.destroy()
        this.release()
      },
    }
  }

  #stream(start: number, stop: number): Readable {
    let position = start
    const pull = (): void => {
      if (stream.destroyed) return
      if (this.#failure) {
        stream.destroy(this.#failure)
        return
      }
      const { size = Infinity, growing } = this.#facts
      const goal = Math.min(stop, size)
      const arrived = Math.min(goal, this.#writtenBytes)
      const ready = growing === 'unchecked' ? arrived - 1 : arrived
      if (position < ready) {
        const chunkBytes = openStreams > CROWD.streams ? CROWD.chunkBytes : CHUNK_BYTES
        const length = Math.min(ready - position, chunkBytes)
        this.#read(position, length, position + length === goal).then(
          (bytes) => {
            position += bytes.length
            stream.push(bytes)
          },
          (error: unknown) =>
            stream.destroy(new Unavailable(`${this.#facts.name}: ${messageOf(error)}`, 'local')),
        )
      } else if (position >= goal && growing !== 'unchecked') stream.push(null)
      else this.#waiting.add(pull)
    }
    const stream = new Readable({ highWaterMark: CROWD.chunkBytes, read: pull })
    openStreams++
    return stream.once('close', () => {
      openStreams--
      this.#waiting.delete(pull)
    })
  }

  async #read(position: number, length: number, isLast: boolean): Promise<Buffer> {
    const buffer = Buffer.allocUnsafe(length)
    const { bytesRead } = await this.#handle.read(buffer, 0, length, position)
    if (bytesRead === 0 || (isLast && (await this.#facts.hasChanged?.()))) {
      throw new Error('it changed while it was being sent')
    }
    return buffer.subarray(0, bytesRead)
  }

  #wake(): void {
    const readers = [...this.#waiting]
    this.#waiting.clear()
    for (const pull of readers) pull()
  }
}
