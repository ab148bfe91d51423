import { BadValue, quote } from './errors.js'
import { MAX_SCRIPT_BYTES, sizeText } from './limits.js'

// iPXE has no quoting and no escapes, so text that it would read as syntax cannot be made safe.
// It is refused where it enters: in a flag or in a record.

const OPERATORS = new Set(['&&', '||', ';'])
// eslint-disable-next-line no-control-regex -- these are the characters to find
const CONTROL = /[\u0000-\u001f\u007f]/

/** Says what iPXE would make of `text` in a command's arguments, if not plain words. */
export function ipxeSyntaxIn(text: string): string | undefined {
  if (CONTROL.test(text)) return 'a line break or control character, which would end the command'
  if (text.includes('${')) return '"${", which iPXE would expand as a variable'
  for (const word of text.split(' ')) {
    if (OPERATORS.has(word)) return `"${word}" as a word, which iPXE would take for an operator`
    if (word.startsWith('#'))
      return 'a word that starts with "#", which iPXE would take for a comment'
    if (word.endsWith('\\'))
      return 'a word that ends in "\\", which iPXE would join to the next line'
  }
  return undefined
}

/** Words that reach a command unchanged. */
export function ipxeWords(text: string): string[] {
  const syntax = ipxeSyntaxIn(text)
  if (syntax !== undefined) {
    // The text itself is left out: kernel arguments often hold a password.
    throw new BadValue(
      `it holds ${syntax}. iPXE has no quoting, so remove it; only a script may hold syntax`,
    )
  }
  return text.split(' ').filter((word) => word !== '')
}

export function ipxeWord(text: string): string {
  const [word = '', ...rest] = ipxeWords(text)
  if (rest.length > 0) throw new BadValue(`${quote(text)} must be one word. Remove the spaces`)
  return word
}

export function withinScriptLimit(text: string): string {
  if (Buffer.byteLength(text) <= MAX_SCRIPT_BYTES) return text
  throw new BadValue(
    `the script is longer than the limit of ${sizeText(MAX_SCRIPT_BYTES)}. Shorten it, or serve it as a file and chain to that`,
  )
}

const FETCHABLE = /^(?:https?|tftp|ftp|nfs):\/\/[^/]/i

/** An absolute URL that iPXE can fetch, kept exactly as it was written. */
export function ipxeUrl(text: string): string {
  if (!FETCHABLE.test(text) || !URL.canParse(text)) {
    throw new BadValue(
      `${quote(text)} is not a URL. Write it in full, such as http://192.0.2.1/path`,
    )
  }
  if (text.includes(' ')) throw new BadValue('it holds a space. Write that as %20')
  return ipxeWord(text)
}

const FETCHES_INITRD = /(?:^|&&|\|\||;)[ \t]*initrd[ \t]/m
/** A bare `boot` runs the image that one of the others has selected. */
const CHOOSES_IMAGE =
  /(?:^|\s)(?:(?:kernel|chain|imgselect|imgload|boot|imgexec)[ \t]+[^\s&|;#]|sanboot\b)/

/** What is wrong with a script that fetches an initrd and has nothing to give it to. */
export function kernelMissingIn(script: string): string | undefined {
  const commands = script.replace(/(?:^|\s)#.*/g, '')
  return FETCHES_INITRD.test(commands) && !CHOOSES_IMAGE.test(commands)
    ? 'it loads an initrd but no kernel, so iPXE has nothing to boot. Add a "kernel" line'
    : undefined
}
