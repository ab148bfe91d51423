import {
  EVENT_ID,
  getScalarValue,
  parseEvents,
  SCALAR_STYLE,
  YAMLException,
  type Event,
} from 'js-yaml'
import {
  countText,
  MAX_ALIASED_TEXT,
  MAX_ALIASED_VALUES,
  MAX_YAML_DEPTH,
  sizeText,
} from './limits.js'
import { foldKey } from './nearest.js'
import { TextError } from './text-file.js'
import { isEmpty, scalar, type Entry, type Mapping, type Tree } from './tree.js'

/** What copying from a page leaves behind. The parser's own messages for these name no cause. */
const PASTING_SLIPS = [
  [/^```/m, 'it holds a Markdown fence. Remove the lines that start with ```'],
  [
    /(?:^ *|:)\u00a0/m,
    'it holds a no-break space, which YAML takes for a letter. Type a plain space',
  ],
  [/^[ \t]*\/\//m, 'it holds a // comment. Start comments with #'],
] as const

const TOO_DEEP = `it is nested deeper than the limit of ${MAX_YAML_DEPTH} levels. Look for a bracket that does not close`
/** The parser also counts the innermost value, and a level where it tries a node as a key. */
const PARSER_DEPTH = MAX_YAML_DEPTH + 2

const NULL_WORDS = new Set(['~', 'null', 'Null', 'NULL'])

/**
 * The documents of a YAML or JSON text, less the empty ones. Throws a TextError. With `fixedLine`,
 * the text is one value of another document, and all of it counts as that line.
 */
export function parseYaml(text: string, fixedLine?: number): Tree[] {
  try {
    const events = parseEvents(text, { maxDepth: PARSER_DEPTH })
    return new TreeBuilder(text, events, fixedLine).documents()
  } catch (error) {
    if (!(error instanceof YAMLException)) throw error
    const line = error.mark ? error.mark.line + 1 : undefined
    if (error.reason.includes('maxDepth')) throw new TextError(TOO_DEEP, line)
    for (const [pattern, message] of PASTING_SLIPS) {
      const found = pattern.exec(text)
      if (found) throw new TextError(message, text.slice(0, found.index).split('\n').length)
    }
    // A password that starts with "!" is read as a tag, which the parser would quote.
    const reason = error.reason.replace(/(\btag\b[^:"]*?)(?:: | ").*/s, '$1')
    throw new TextError(`it is not valid YAML or JSON: ${reason}`, line)
  }
}

/** How much a node holds once its aliases are written out. */
interface Extent {
  values: number
  characters: number
}

class TreeBuilder {
  readonly #text: string
  readonly #events: Event[]
  readonly #anchors = new Map<string, Extent & { tree: Tree; levels: number }>()
  /** Of all that has been read, and of the part of it that aliases stand for. */
  readonly #read: Extent = { values: 0, characters: 0 }
  readonly #aliased: Extent = { values: 0, characters: 0 }
  /** How many collections are open, and the most that were within the node being read. */
  #depth = 0
  #deepest = 0
  #next = 0
  #line: number
  #lineEnd: number

  constructor(text: string, events: Event[], fixedLine: number | undefined) {
    this.#text = text
    this.#events = events
    this.#line = fixedLine ?? 1
    this.#lineEnd = fixedLine === undefined ? text.indexOf('\n') : -1
  }

  documents(): Tree[] {
    const documents: Tree[] = []
    while (this.#events[this.#next++]?.type === EVENT_ID.DOCUMENT) {
      for (let tree = this.#node(); tree; tree = this.#node()) documents.push(tree)
    }
    return documents.filter((tree) => !isEmpty(tree))
  }

  /** The next node, or nothing at the end of the collection being read. */
  #node(): Tree | undefined {
    const event = this.#events[this.#next++]
    if (!event || event.type === EVENT_ID.POP || event.type === EVENT_ID.DOCUMENT) return undefined
    const anchor = event.anchorStart < 0 ? '' : this.#text.slice(event.anchorStart, event.anchorEnd)
    if (event.type === EVENT_ID.ALIAS) return this.#alias(anchor, event.anchorStart)
    const { values, characters } = this.#read
    const deepestBefore = this.#deepest
    this.#deepest = this.#depth
    this.#read.values++
    let tree: Tree
    if (event.type === EVENT_ID.SCALAR) {
      const text = getScalarValue(this.#text, event)
      this.#read.characters += text.length
      const isNull = event.style === SCALAR_STYLE.PLAIN && NULL_WORDS.has(text)
      tree = scalar(isNull ? '' : text, this.#lineAt(event.valueStart))
    } else {
      const line = this.#lineAt(event.start)
      this.#reach(++this.#depth, line)
      tree = event.type === EVENT_ID.SEQUENCE ? this.#list(line) : this.#mapping(line)
      this.#depth--
    }
    // An anchor counts only once its node is whole, so no tree can hold itself.
    if (anchor !== '') {
      this.#anchors.set(anchor, {
        tree,
        levels: this.#deepest - this.#depth,
        values: this.#read.values - values,
        characters: this.#read.characters - characters,
      })
    }
    this.#deepest = Math.max(this.#deepest, deepestBefore)
    return tree
  }

  #reach(depth: number, line: number): void {
    if (depth > MAX_YAML_DEPTH) throw new TextError(TOO_DEEP, line)
    this.#deepest = Math.max(this.#deepest, depth)
  }

  /** The tree is shared and not copied, but whoever reads it pays for each use. */
  #alias(anchor: string, offset: number): Tree {
    const refuse = (message: string): never => {
      throw new TextError(message, this.#lineAt(offset))
    }
    // The name is left out: it may be a password that starts with a star.
    const target =
      this.#anchors.get(anchor) ??
      refuse('this alias names no anchor. Define that above it with &, or put the text in quotes')
    this.#reach(this.#depth + target.levels, this.#lineAt(offset))
    for (const total of [this.#read, this.#aliased]) {
      total.values += target.values
      total.characters += target.characters
    }
    const limit = MAX_ALIASED_VALUES.base + MAX_ALIASED_VALUES.perCharacter * this.#text.length
    if (this.#aliased.values > limit) {
      refuse(
        `its aliases stand for more than ${countText(limit)} values, the limit for a file of this size. Do not put aliases in what other aliases repeat`,
      )
    }
    if (this.#aliased.characters > MAX_ALIASED_TEXT) {
      refuse(
        `its aliases stand for more text than the limit of ${sizeText(MAX_ALIASED_TEXT)}. Put text that machines share in a profile`,
      )
    }
    return target.tree
  }

  #list(line: number): Tree {
    const items: Tree[] = []
    for (let item = this.#node(); item; item = this.#node()) items.push(item)
    return { kind: 'list', line, items }
  }

  #mapping(line: number): Mapping {
    const entries: Entry[] = []
    const merged: Tree[] = []
    for (let key = this.#node(); key; key = this.#node()) {
      const value = this.#node() ?? scalar('', key.line)
      if (key.kind !== 'scalar')
        throw new TextError(
          'a key must be plain text. Put it in quotes, and so too a value that starts with {{',
          key.line,
        )
      if (key.text === '<<') merged.push(...(value.kind === 'list' ? value.items : [value]))
      else entries.push({ key: key.text.trim(), line: key.line, value })
    }
    if (merged.length === 0) return { kind: 'mapping', line, entries }
    const present = new Set(entries.map(({ key }) => foldKey(key)))
    for (const source of merged) {
      if (source.kind !== 'mapping') {
        throw new TextError('"<<" merges only mappings. Give it an alias such as *defaults', line)
      }
      for (const entry of source.entries) if (!present.has(foldKey(entry.key))) entries.push(entry)
      for (const { key } of source.entries) present.add(foldKey(key))
    }
    return { kind: 'mapping', line, entries }
  }

  /** Events come in the order of the text, so the count only moves forward. */
  #lineAt(offset: number): number {
    while (this.#lineEnd >= 0 && this.#lineEnd < offset) {
      this.#line++
      this.#lineEnd = this.#text.indexOf('\n', this.#lineEnd + 1)
    }
    return this.#line
  }
}
