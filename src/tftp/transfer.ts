import { messageOf } from '../events/bus.js'
import type { TftpEvent, TftpOutcome } from '../events/events.js'
import { DATA_HEADER_BYTES, encodeError, encodeOptionAck, ErrorCode } from './codec.js'
import { framesOf, type Frames } from './frames.js'
import type { Terms } from './negotiate.js'
import type { Source } from './source.js'

export interface TransferEnd {
  outcome: TftpOutcome
  reason: string
  firstBlockLost: boolean
  transfer: NonNullable<TftpEvent['transfer']>
}

export interface TransferOptions {
  content: Source
  terms: Terms
  send: (data: Buffer, segmentBytes?: number) => void
  onEnd: (end: TransferEnd) => void
}

const QUICK_RESENDS = 4
const SLOW_RESENDS = 4
/**
 * atftp acknowledges a repeated block only once, then waits for 5 s of silence before it does so
 * again. Resending any faster would keep it waiting until we gave up.
 */
const SLOW_WAIT_MS = 6000

/** One file on its way to one client: RFC 1350, with the windows of RFC 7440. */
export class Transfer {
  readonly #options: TransferOptions
  readonly #lastBlock: number
  readonly #frames: Frames
  readonly #startedAt = performance.now()
  /** Block numbers count on past 65535. The OACK stands for block 0, so -1 means it is awaited. */
  #acknowledged: number
  #sent = 0
  #answered = false
  #resends = 0
  #retransmissions = 0
  #timer: NodeJS.Timeout | undefined
  #waitMs = 0
  #loading = false
  #ended = false

  constructor(options: TransferOptions) {
    const { content, terms } = options
    this.#options = options
    // A size that is a multiple of the block size ends with an empty block.
    this.#lastBlock = Math.floor(content.length / terms.blockSize) + 1
    this.#frames = framesOf(content, terms.blockSize, this.#lastBlock)
    this.#acknowledged = terms.granted.size > 0 ? -1 : 0
    this.#transmit()
  }

  /** True once a client that had answered has fallen silent. */
  get stalled(): boolean {
    return this.#answered && this.#resends > 0
  }

  onAck(block: number): void {
    const advance = (block - this.#acknowledged) & 0xffff
    // RFC 1123, 4.2.3.1: resending on a duplicate ACK would double every later packet.
    if (advance === 0 || this.#acknowledged + advance > this.#sent) return
    this.#acknowledged += advance
    this.#answered = true
    this.#resends = 0
    if (this.#acknowledged === this.#lastBlock) {
      this.#end('sent', 'the client acknowledged every block')
      return
    }
    // An ACK from inside the window means that the rest was lost.
    if (this.#acknowledged < this.#sent) this.#retransmissions++
    this.#transmit()
  }

  onError(code: number, message: string): void {
    // EDK2 and Intel's ROM both start a transfer only to learn the size, then ask again.
    if (!this.#answered) this.#end('probed', 'the client wanted only the size')
    else this.#end('aborted', `the client gave up with error ${code}: ${message}`)
  }

  /** Ends it from our side. The client is told only where `notify` says so. */
  cancel(reason: string, notify: boolean): void {
    if (notify) this.#options.send(encodeError(ErrorCode.other, reason))
    this.#end(this.#answered || notify ? 'aborted' : 'probed', reason)
  }

  /** Ends it without a word, unless its client has answered. Returns whether it did. */
  giveWay(): boolean {
    if (this.#answered) return false
    this.#end('timed-out', 'the client had not answered when another needed its place')
    return true
  }

  #transmit(): void {
    const { content, terms, send } = this.#options
    if (this.#loading) return
    this.#wait(
      this.#resends < QUICK_RESENDS ? terms.timeoutMs : Math.max(terms.timeoutMs, SLOW_WAIT_MS),
    )
    if (this.#acknowledged < 0) {
      send(encodeOptionAck(terms.granted))
      return
    }
    const { blockSize, windowSize } = terms
    const loading = content.load?.(
      this.#acknowledged * blockSize,
      (this.#acknowledged + windowSize) * blockSize,
    )
    if (loading) {
      void this.#transmitAfter(loading)
      return
    }
    this.#sent = Math.min(this.#acknowledged + windowSize, this.#lastBlock)
    send(this.#frames(this.#acknowledged + 1, this.#sent), DATA_HEADER_BYTES + blockSize)
  }

  /** A slow origin is not the client's silence, so no timer runs meanwhile. */
  async #transmitAfter(loading: Promise<void>): Promise<void> {
    clearTimeout(this.#timer)
    this.#waitMs = 0
    this.#loading = true
    try {
      await loading
      this.#loading = false
      if (!this.#ended) this.#transmit()
    } catch (error) {
      if (this.#ended) return
      this.#options.send(encodeError(ErrorCode.other, 'the file could not be read'))
      this.#end('aborted', messageOf(error))
    }
  }

  #wait(milliseconds: number): void {
    if (milliseconds === this.#waitMs) {
      this.#timer?.refresh()
      return
    }
    clearTimeout(this.#timer)
    this.#waitMs = milliseconds
    this.#timer = setTimeout(() => this.#onTimeout(), milliseconds)
  }

  #onTimeout(): void {
    // Until the client answers, its address may be forged and the packets aimed at a stranger.
    if (this.#resends >= QUICK_RESENDS + (this.#answered ? SLOW_RESENDS : 0)) {
      const awaited =
        this.#acknowledged < 0
          ? 'our options'
          : `block ${this.#acknowledged + 1} of ${this.#lastBlock}`
      this.#end('timed-out', `the client never acknowledged ${awaited}`)
      return
    }
    this.#resends++
    this.#retransmissions++
    this.#transmit()
  }

  #end(outcome: TftpOutcome, reason: string): void {
    const { content, terms, onEnd } = this.#options
    clearTimeout(this.#timer)
    this.#ended = true
    content.close?.()
    const transfer = {
      bytes: Math.min(Math.max(this.#acknowledged, 0) * terms.blockSize, content.length),
      blockSize: terms.blockSize,
      windowSize: terms.windowSize,
      retransmissions: this.#retransmissions,
      durationMs: performance.now() - this.#startedAt,
    }
    const firstBlockLost =
      this.#answered && this.#acknowledged === 0 && this.#lastBlock > 1 && this.#resends > 0
    onEnd({ outcome, reason, firstBlockLost, transfer })
  }
}
