const QUOTE = 0x22
const BACKSLASH = 0x5c
const FIRST_PRINTABLE = 0x20
const LAST_PRINTABLE = 0x7e
const COMMA = 0x2c
const COLON = 0x3a
const CLOSE_BRACE = 0x7d
const NEWLINE = 0x0a
/** Stands for an offset once the line has turned out not to be plain. */
const GAVE_UP = -1

const line = Buffer.alloc(4096)

interface Field {
  name: string
  value: unknown
  start: number
  end: number
}

/** The fields of the line before. Its bytes are still there, so those that are the same can stay. */
const written: Field[] = []
let writtenCount = 0

/**
 * The bytes of the line that pino would write, where it is short and holds only printable ASCII,
 * numbers and booleans. Nearly all do, and building one as a string costs a quarter of a DHCP reply.
 * `head` is the line's start, up to its first field. The result is valid until the next call.
 */
export function plainJsonLine(
  head: Buffer,
  fields: Record<string, unknown>,
  message: string,
): Buffer | undefined {
  line.set(head)
  let at = head.length
  let count = 0
  for (const name in fields) {
    const value = fields[name]
    if (value !== undefined) at = keepOrPutField(count++, at, name, value)
  }
  at = keepOrPutField(count++, at, 'msg', message)
  writtenCount = at === GAVE_UP ? 0 : count
  if (at === GAVE_UP) return undefined
  line[at++] = CLOSE_BRACE
  line[at++] = NEWLINE
  return line.subarray(0, at)
}

function keepOrPutField(index: number, start: number, name: string, value: unknown): number {
  const field = (written[index] ??= { name, value, start, end: GAVE_UP })
  if (index < writtenCount && field.start === start && field.name === name && field.value === value)
    return field.end
  field.name = name
  field.value = value
  field.start = start
  return (field.end = putField(start, name, value))
}

function putField(start: number, name: string, value: unknown): number {
  if (start === GAVE_UP) return GAVE_UP
  line[start] = COMMA
  const at = putText(start + 1, name)
  if (at === GAVE_UP) return GAVE_UP
  line[at] = COLON
  if (typeof value === 'string') return putText(at + 1, value)
  if (typeof value !== 'boolean' && !Number.isFinite(value)) return GAVE_UP
  const word = String(value)
  return hasRoom(at, word) ? at + 1 + line.write(word, at + 1, 'latin1') : GAVE_UP
}

function putText(start: number, text: string): number {
  if (!hasRoom(start, text)) return GAVE_UP
  // A local is quicker to reach than the module's variable.
  const bytes = line
  let at = start
  bytes[at++] = QUOTE
  for (let index = 0, { length } = text; index < length; index++) {
    const code = text.charCodeAt(index)
    if (code < FIRST_PRINTABLE || code > LAST_PRINTABLE) return GAVE_UP
    if (code === QUOTE || code === BACKSLASH) bytes[at++] = BACKSLASH
    bytes[at++] = code
  }
  bytes[at++] = QUOTE
  return at
}

/** Allows for every character to be escaped, for the quotes, and for the line's end. */
function hasRoom(at: number, text: string): boolean {
  return at + 2 * text.length + 4 <= line.length
}
