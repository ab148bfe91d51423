import { MAX_UNANSWERED_BYTES } from '../config/limits.js'
import type { Path } from '../net/udp.js'
import type { Transfer } from './transfer.js'

/** One client port's request, from when it is accepted until its transfer ends. */
export interface Session {
  /** The request's bytes, to know a repeat of it. */
  request: string
  /** Absent while its file or its own socket is being opened. */
  transfer?: Transfer
}

type Peer = Pick<Path, 'remoteAddress' | 'remotePort'>

/** The sessions under way, by address and then by port, so that finding one builds no key. */
export class Sessions {
  size = 0
  readonly #byAddress = new Map<string, Map<number, Session>>()
  /**
   * The transfers in the order of their start, with the memory that each held then. One that has
   * been answered leaves only when its turn comes, so an ACK has nothing to do here.
   */
  readonly #maybeUnanswered = new Map<Session, number>()
  #heldBytes = 0

  get({ remoteAddress, remotePort }: Peer): Session | undefined {
    return this.#byAddress.get(remoteAddress)?.get(remotePort)
  }

  countOf(address: string): number {
    return this.#byAddress.get(address)?.size ?? 0
  }

  /** The peer must have none. */
  add({ remoteAddress, remotePort }: Peer, session: Session): void {
    let ports = this.#byAddress.get(remoteAddress)
    if (!ports) this.#byAddress.set(remoteAddress, (ports = new Map<number, Session>()))
    ports.set(remotePort, session)
    this.size++
  }

  delete({ remoteAddress, remotePort }: Peer): void {
    const ports = this.#byAddress.get(remoteAddress)
    const session = ports?.get(remotePort)
    if (!ports || !session) return
    ports.delete(remotePort)
    if (ports.size === 0) this.#byAddress.delete(remoteAddress)
    this.#stopAwaiting(session)
    this.size--
  }

  *entries(): Generator<[address: string, session: Session]> {
    for (const [address, ports] of this.#byAddress)
      for (const session of ports.values()) yield [address, session]
  }

  /** Notes that the session's transfer has begun, and has read `heldBytes` for its first packet. */
  awaitAnswer(session: Session, heldBytes: number): void {
    this.#maybeUnanswered.set(session, heldBytes)
    this.#heldBytes += heldBytes
    while (this.#heldBytes > MAX_UNANSWERED_BYTES && this.dropUnanswered());
  }

  /** Ends the oldest transfer whose client never answered, as one with a forged address cannot. */
  dropUnanswered(): boolean {
    for (const session of this.#maybeUnanswered.keys()) {
      this.#stopAwaiting(session)
      if (session.transfer?.giveWay()) return true
    }
    return false
  }

  #stopAwaiting(session: Session): void {
    this.#heldBytes -= this.#maybeUnanswered.get(session) ?? 0
    this.#maybeUnanswered.delete(session)
  }
}
