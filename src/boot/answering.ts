/** The DHCP answers that are waiting, as an ACK does for its lease. A socket must outlast them. */
export class Answering {
  #waiting = 0
  #stopped = false
  #onIdle: (() => void) | undefined

  /** Whether a new request may be taken. */
  get isOpen(): boolean {
    return !this.#stopped
  }

  follow(answer: Promise<void> | undefined): void {
    if (!answer) return
    this.#waiting++
    answer.then(this.#settle, this.#settle)
  }

  /** Resolves once every answer has been handed to its socket, or when `deadline` comes. */
  async stop(deadline: Promise<unknown>): Promise<void> {
    this.#stopped = true
    if (this.#waiting === 0) return
    await Promise.race([new Promise<void>((resolve) => (this.#onIdle = resolve)), deadline])
  }

  readonly #settle = (): void => {
    if (--this.#waiting === 0) this.#onIdle?.()
  }
}
