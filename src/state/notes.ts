/** What a client said or did. It cannot be trusted, and people may have edited it since. */
export type Note = Readonly<Record<string, string | undefined>>

/** What one step of a boot leaves for a later one. There is room for only so many, and the oldest go. */
export interface Notes {
  get(key: string): Note | undefined
  /** `get` has it at once. A promise, which never rejects, is the short wait until other replicas can. */
  set(key: string, note: Note): Promise<void> | undefined
}

/** Notes for one process, which a restart forgets. */
export class LocalNotes implements Notes {
  readonly #notes = new Map<string, Note>()
  readonly #limit: number

  constructor(limit: number) {
    this.#limit = limit
  }

  get(key: string): Note | undefined {
    return this.#notes.get(key)
  }

  set(key: string, note: Note): undefined {
    this.#notes.delete(key)
    this.#notes.set(key, note)
    if (this.#notes.size <= this.#limit) return
    // Many at once, since finding a Map's first key gets slower with each one that is deleted.
    for (const oldest of this.#notes.keys()) {
      if (this.#notes.size <= this.#limit * 0.9) return
      this.#notes.delete(oldest)
    }
  }
}
