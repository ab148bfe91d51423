import { BadValue, quote } from '../../config/errors.js'
import type { FileSource } from '../../config/file-source.js'
import { ipxeWords } from '../../config/ipxe-text.js'
import type { CommandLine } from './booter.js'

/** The one function that a template may call: `ID` on the command line, `URL` in an API's answer. */
interface FileFunction {
  name: 'ID' | 'URL'
  locate: (text: string) => FileSource
}

const SPACE = String.raw`[ \t\r\n]`
const STRING = String.raw`"(?:[^"\\\n]|\\.)*"|` + '`[^`]*`'
const OPEN = String.raw`\{\{(?<trimsBefore>-${SPACE})?`
const CLOSE = String.raw`(?<trimsAfter>${SPACE}-)?\}\}`
const COMMENT = String.raw`/\*(?:(?!\*/)[^])*\*/`
const CALL = String.raw`(?:(?<called>\w+)${SPACE}+)?(?<literal>${STRING})`
const PIPE = String.raw`(?:${SPACE}*\|${SPACE}*(?<piped>\w+))?`
const ACTION = new RegExp(`^${OPEN}(?:${COMMENT}|${SPACE}*${CALL}${PIPE}${SPACE}*?)${CLOSE}`)

/** Expands the part of Go's text/template that Pixiecore's command lines use. Throws BadValue. */
export function expandCmdline(template: string, files: FileFunction): CommandLine {
  const pieces: CommandLine = []
  let rest = template
  for (let start = rest.indexOf('{{'); start >= 0; start = rest.indexOf('{{')) {
    const action = ACTION.exec(rest.slice(start))
    const { trimsBefore, trimsAfter, called, literal, piped } = action?.groups ?? {}
    if (!action || (called !== undefined && piped !== undefined)) {
      // A place and no excerpt: kernel arguments often hold a password.
      throw new BadValue(
        `the "{{" at character ${template.length - rest.length + start + 1} starts a template that Aglet cannot read. Write {{ ${files.name} "file" }}, a quoted string or a comment`,
      )
    }
    const before = rest.slice(0, start)
    append(pieces, trimsBefore === undefined ? before : before.trimEnd())
    if (literal !== undefined) append(pieces, evaluate(called ?? piped, unquote(literal), files))
    rest = rest.slice(start + action[0].length)
    if (trimsAfter !== undefined) rest = rest.trimStart()
  }
  append(pieces, rest)
  return checkedCmdline(pieces)
}

/** Joins neighbouring text, trims the whole, and refuses what iPXE would read as syntax. */
export function checkedCmdline(pieces: CommandLine): CommandLine {
  const joined: CommandLine = []
  for (const piece of pieces) append(joined, piece)
  const trimmed = joined.map((piece, index) => {
    if (typeof piece !== 'string') return piece
    const text = index === 0 ? piece.trimStart() : piece
    return index === joined.length - 1 ? text.trimEnd() : text
  })
  ipxeWords(trimmed.map((piece) => (typeof piece === 'string' ? piece : 'url')).join(''))
  return trimmed.filter((piece) => piece !== '')
}

function append(pieces: CommandLine, piece: CommandLine[number]): void {
  const last = pieces.at(-1)
  if (typeof last === 'string' && typeof piece === 'string')
    pieces[pieces.length - 1] = last + piece
  else pieces.push(piece)
}

function evaluate(
  name: string | undefined,
  text: string,
  files: FileFunction,
): string | FileSource {
  if (name === undefined) return text
  if (name === files.name) return files.locate(text)
  throw new BadValue(
    `${quote(name)} is not a template function here. The only one is ${files.name}`,
  )
}

const ESCAPE_OR_TEXT = /\\(?:x[\da-fA-F]{2}|[0-3][0-7]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8}|.)|[^\\]+/g
const SHORT_ESCAPES: Record<string, string> = {
  a: '\x07',
  b: '\b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
  '\\': '\\',
  '"': '"',
}
const LAST_CODE_POINT = 0x10ffff

function unquote(literal: string): string {
  const body = literal.slice(1, -1)
  if (literal.startsWith('`')) return body.replaceAll('\r', '')
  return Buffer.concat((body.match(ESCAPE_OR_TEXT) ?? []).map(bytesOf)).toString()
}

/** Go's `\x` and octal escapes are bytes, so several may make one character. */
function bytesOf(part: string): Buffer {
  if (!part.startsWith('\\')) return Buffer.from(part)
  const short = SHORT_ESCAPES[part.slice(1)]
  if (short !== undefined) return Buffer.from(short)
  if (/^\\\d{3}/.test(part)) return Buffer.of(parseInt(part.slice(1), 8))
  const code = parseInt(part.slice(2), 16)
  if (code <= LAST_CODE_POINT)
    return part[1] === 'x' ? Buffer.of(code) : Buffer.from(String.fromCodePoint(code))
  throw new BadValue(`${part} is no escape in a template's string. Write a backslash twice`)
}
