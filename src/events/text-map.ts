import { randomInt } from 'node:crypto'

/** Clients choose their MACs, and must not be able to choose ones that collide. */
const SEED = randomInt(2 ** 32) | 0
const MIN_SLOTS = 64

/** A slot is two numbers: a key's hash, and its place counted from 1. These stand for no place. */
const NEVER_USED = 0
const VACATED = -1

export interface ReadonlyTextMap<Value> extends Iterable<[string, Value]> {
  readonly size: number
  get(key: string): Value | undefined
  has(key: string): boolean
  keys(): Iterable<string>
  values(): Iterable<Value>
}

/**
 * A Map for short keys that come from packets, such as MACs and addresses. V8's own reads every key
 * in a bucket to learn that a new one is absent, and each is a cache miss. Here the hashes lie side
 * by side. Entries keep their order, and may be deleted, but not added, while they are iterated.
 */
export class TextMap<Value> implements ReadonlyTextMap<Value> {
  #size = 0
  #slots = new Int32Array(2 * MIN_SLOTS)
  /** A deleted entry leaves a gap in these, until they are full. */
  #keys: (string | undefined)[] = []
  #values: (Value | undefined)[] = []

  get size(): number {
    return this.#size
  }

  get(key: string): Value | undefined {
    const place = this.#placeIn(this.#find(key, hashOf(key)))
    return place < 0 ? undefined : this.#values[place]
  }

  has(key: string): boolean {
    return this.#placeIn(this.#find(key, hashOf(key))) >= 0
  }

  set(key: string, value: Value): void {
    const hash = hashOf(key)
    const slot = this.#find(key, hash)
    const place = this.#placeIn(slot)
    if (place >= 0) {
      this.#values[place] = value
      return
    }
    this.#values.push(value)
    this.#slots[slot] = hash
    this.#slots[slot + 1] = this.#keys.push(key)
    this.#size++
    // Half of the slots stay unused, which keeps every search short.
    if (4 * this.#keys.length >= this.#slots.length) this.#rebuild()
  }

  delete(key: string): void {
    const slot = this.#find(key, hashOf(key))
    const place = this.#placeIn(slot)
    if (place < 0) return
    this.#slots[slot + 1] = VACATED
    this.#keys[place] = undefined
    this.#values[place] = undefined
    this.#size--
  }

  clear(): void {
    this.#size = 0
    this.#slots = new Int32Array(2 * MIN_SLOTS)
    this.#keys = []
    this.#values = []
  }

  *keys(): Generator<string> {
    for (const key of this.#keys) if (key !== undefined) yield key
  }

  *values(): Generator<Value> {
    for (let place = 0; place < this.#keys.length; place++)
      if (this.#keys[place] !== undefined) yield this.#values[place] as Value
  }

  *[Symbol.iterator](): Generator<[string, Value]> {
    for (const [place, key] of this.#keys.entries())
      if (key !== undefined) yield [key, this.#values[place] as Value]
  }

  /** Negative where the slot holds no entry. */
  #placeIn(slot: number): number {
    return (this.#slots[slot + 1] ?? NEVER_USED) - 1
  }

  /** The slot that holds the key, or else the one where it belongs. */
  #find(key: string, hash: number): number {
    const slots = this.#slots
    const mask = slots.length - 2
    let vacated: number | undefined
    for (let slot = hash & mask; ; slot = (slot + 2) & mask) {
      const held = slots[slot + 1] ?? NEVER_USED
      if (held === NEVER_USED) return vacated ?? slot
      if (held === VACATED) vacated ??= slot
      else if (slots[slot] === hash && this.#keys[held - 1] === key) return slot
    }
  }

  /** Closes the gaps, and makes room for at least a third as many entries again. No key is read. */
  #rebuild(): void {
    const renumbered = this.#closeGaps()
    let count = MIN_SLOTS
    while (3 * count < 8 * this.#size) count *= 2
    const [old, slots] = [this.#slots, new Int32Array(2 * count)]
    const mask = slots.length - 2
    for (let from = 0; from < old.length; from += 2) {
      const held = old[from + 1] ?? NEVER_USED
      if (held === NEVER_USED || held === VACATED) continue
      const hash = old[from] ?? 0
      let slot = hash & mask
      while (slots[slot + 1] !== NEVER_USED) slot = (slot + 2) & mask
      slots[slot] = hash
      slots[slot + 1] = renumbered?.[held - 1] ?? held
    }
    this.#slots = slots
  }

  /** Returns what each place's slot must now hold, unless none has moved. */
  #closeGaps(): Int32Array | undefined {
    const [keys, values] = [this.#keys, this.#values]
    if (keys.length === this.#size) return undefined
    const renumbered = new Int32Array(keys.length)
    let kept = 0
    for (let place = 0; place < keys.length; place++) {
      if (keys[place] === undefined) continue
      keys[kept] = keys[place]
      values[kept] = values[place]
      renumbered[place] = ++kept
    }
    keys.length = values.length = kept
    return renumbered
  }
}

function hashOf(key: string): number {
  let hash = SEED
  for (let index = 0; index < key.length; index++) {
    hash = Math.imul(hash ^ key.charCodeAt(index), 0x9e3779b1)
    hash ^= hash >>> 15
  }
  return hash
}
