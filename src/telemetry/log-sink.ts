import { write } from 'node:fs'

const MAX_WAITING_BYTES = 8 * 1024 * 1024
/** Holds what a busy daemon logs during one write. A buffer that had to grow past it is not kept. */
const USUAL_BYTES = 256 * 1024
/** Lines that come close together leave in one write. */
const GATHER_MS = 5
const RETRY_MS = 50

/**
 * Writes to standard output from the thread pool, so that a slow reader delays no packet. Past a
 * limit it drops lines and counts them, so that a stuck reader costs no more memory.
 */
export class LogSink {
  /** Since the start. A reader that is stuck for good never sees the notice. */
  static droppedLines = 0
  readonly #output: number
  readonly #onDropped: (lines: number) => void
  #waiting: Buffer = Buffer.allocUnsafeSlow(USUAL_BYTES)
  #waitingBytes = 0
  /** The two take turns: one fills while the other is being written. */
  #leaving: Buffer = Buffer.allocUnsafeSlow(USUAL_BYTES)
  #dropped = 0
  #busy = false
  #onIdle: (() => void) | undefined

  /** `onDropped` is called once the reader has caught up, and may write again. */
  constructor(output: number, onDropped: (lines: number) => void) {
    this.#output = output
    this.#onDropped = onDropped
  }

  /** The caller may reuse `line` at once. */
  write(line: Buffer): void {
    const needed = this.#waitingBytes + line.length
    if (needed > MAX_WAITING_BYTES) {
      this.#dropped++
      LogSink.droppedLines++
      return
    }
    if (needed > this.#waiting.length) {
      const larger = Buffer.allocUnsafeSlow(Math.min(2 * needed, MAX_WAITING_BYTES))
      this.#waiting.copy(larger, 0, 0, this.#waitingBytes)
      this.#waiting = larger
    }
    this.#waiting.set(line, this.#waitingBytes)
    this.#waitingBytes = needed
    if (this.#busy) return
    this.#busy = true
    setTimeout(() => this.#writeWaiting(), GATHER_MS)
  }

  /** Resolves when everything has been written, or when a stuck reader has had `limitMs`. */
  async flushed(limitMs: number): Promise<void> {
    if (!this.#busy) return
    let timer: NodeJS.Timeout | undefined
    await new Promise<void>((resolve) => {
      this.#onIdle = resolve
      timer = setTimeout(resolve, limitMs)
    })
    clearTimeout(timer)
  }

  #writeWaiting(): void {
    const full = this.#waiting
    const bytes = full.subarray(0, this.#waitingBytes)
    const dropped = this.#dropped
    this.#waiting = this.#leaving
    this.#leaving = full.length === USUAL_BYTES ? full : Buffer.allocUnsafeSlow(USUAL_BYTES)
    this.#waitingBytes = 0
    this.#dropped = 0
    if (dropped > 0) this.#onDropped(dropped)
    this.#writeAll(bytes)
  }

  #writeAll(bytes: Buffer): void {
    write(this.#output, bytes, (error, written) => {
      if (error?.code === 'EAGAIN') setTimeout(() => this.#writeAll(bytes), RETRY_MS).unref()
      else if (!error && written < bytes.length) this.#writeAll(bytes.subarray(written))
      // Any other error, such as a closed pipe or a full disk, costs these lines and no boot.
      else if (this.#waitingBytes > 0) setTimeout(() => this.#writeWaiting(), GATHER_MS)
      else {
        this.#busy = false
        this.#onIdle?.()
      }
    })
  }
}
