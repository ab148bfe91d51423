// Inputs are strings of one character for each byte, which are cheaper to cut and join than buffers.

const EDGE_BYTES = [...'\x00\x01\x02\x04\x06\x10\x11\x7f\x80\xfe\xff']
const TOKEN = /[\w./-]+(?::[\w./-]+)*/g

export const asBytes = (input) => Buffer.from(input).toString('latin1')

/** Text that parsers tend to trip on. */
const AWKWARD_WORDS = [
  ...'0 -1 255 256 65536 4294967296 1e400 0x 00 NaN true null __proto__ constructor'.split(' '),
  ...'{} [] "" \'\' % %00 %zz .. / \\ : , # & * {{ }} ${ && :: ::1 0.0.0.0 /0 /32 /128'.split(' '),
  ...['', ' ', '\t', '\n', '\r', '\0', '\x1b', 'é', 'İ', '\u2028', '\ufeff', '😀', '\\ud800'],
  'a'.repeat(256),
  '9'.repeat(24),
]

const splice = (input, at, length, text) => input.slice(0, at) + text + input.slice(at + length)

/** Makes new inputs from known ones. Text is changed mostly by the word, so that it still parses. */
export class Mutator {
  #random
  #seeds
  #corpus
  #words
  #steps
  #maxBytes

  constructor({ seeds, words = [], isText = false, maxBytes = 1024 }, random) {
    this.#random = random
    this.#seeds = seeds.map(asBytes)
    this.#corpus = [...this.#seeds]
    this.#words = [AWKWARD_WORDS, words.length > 0 ? words : AWKWARD_WORDS].map((list) =>
      list.map(asBytes),
    )
    this.#maxBytes = maxBytes
    const anyKind = [this.#flipBit, this.#remove, this.#repeat, this.#insertWord, this.#crossOver]
    this.#steps = isText
      ? [...anyKind, this.#borrowLine, ...Array(6).fill(this.#replaceToken)]
      : [...anyKind, this.#truncate, this.#overwriteWord, ...Array(4).fill(this.#setByte)]
  }

  keep(input) {
    this.#corpus.push(asBytes(input))
  }

  next() {
    let input = this.#parent()
    for (let left = 1 << this.#random.below(3); left > 0; left--)
      input = this.#random.pick(this.#steps).call(this, input, this.#random.below(input.length + 1))
    return Buffer.from(input.slice(0, this.#maxBytes), 'latin1')
  }

  /** Most of what is kept is broken in some new way, so the seeds keep half of the turns. */
  #parent() {
    return this.#random.pick(this.#random.below(2) ? this.#seeds : this.#corpus)
  }

  #word() {
    return this.#random.pick(this.#random.pick(this.#words))
  }

  #flipBit(input, at) {
    const flipped = input.charCodeAt(at) ^ (1 << this.#random.below(8))
    return splice(input, at, 1, String.fromCharCode(flipped))
  }

  #setByte(input, at) {
    const random = this.#random
    const near = (input.charCodeAt(at) + random.below(9) - 4) & 255
    const byte = String.fromCharCode(random.below(2) ? near : random.below(256))
    return splice(input, at, 1, random.below(3) ? byte : random.pick(EDGE_BYTES))
  }

  #truncate(input, at) {
    return input.slice(0, at)
  }

  #remove(input, at) {
    return splice(input, at, 1 + this.#random.below(16), '')
  }

  #repeat(input, at) {
    const part = input.slice(at, at + 1 + this.#random.below(16))
    return splice(input, at, 0, part.repeat(1 << this.#random.below(7)))
  }

  #insertWord(input, at) {
    return splice(input, at, 0, this.#word())
  }

  #overwriteWord(input, at) {
    const word = this.#word()
    return splice(input, at, word.length, word)
  }

  #crossOver(input, at) {
    const other = this.#parent()
    return input.slice(0, at) + other.slice(this.#random.below(2) ? at : at % (other.length + 1))
  }

  #borrowLine(input, at) {
    const line = this.#random.pick(this.#parent().split('\n'))
    return splice(input, input.indexOf('\n', at) + 1, 0, `${line}\n`)
  }

  #replaceToken(input) {
    const random = this.#random
    const token = random.pick([...input.matchAll(TOKEN)])
    const borrowed = random.below(3) ? undefined : random.pick(this.#parent().match(TOKEN) ?? [])
    return splice(input, token?.index ?? 0, token?.[0].length ?? 0, borrowed ?? this.#word())
  }
}
