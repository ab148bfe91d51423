import { isUtf8 } from 'node:buffer'
import type { Problem } from './problems.js'

/** Text that cannot be read at all. `line` counts from 1. */
export class TextError extends Error {
  constructor(
    message: string,
    readonly line?: number,
  ) {
    super(message)
  }
}

export function textProblem(file: string, { line, message }: TextError): Problem {
  return { severity: 'error', file, line, message: `${message}.` }
}

export function assumedEncoding(file: string, assumed: string): Problem {
  return {
    severity: 'warning',
    file,
    message: `it is not UTF-8, and was read as ${assumed}. If letters look wrong, save it as UTF-8.`,
  }
}

interface DecodedText {
  text: string
  /** Set when the encoding had to be assumed. */
  assumed?: string
}

/** Windows-1252 differs from Latin-1 only in bytes 0x80 to 0x9f. Node 20's TextDecoder misreads them. */
const WINDOWS_1252 = '€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ'

/** Decodes a file however an editor or a spreadsheet saved it. Lines end in LF afterwards. */
export function decodeText(bytes: Buffer): DecodedText {
  const { text, assumed } = decodeBytes(bytes)
  return { text: text.replace(/^\ufeff+/, '').replace(/\r+\n|\r/g, '\n'), assumed }
}

function decodeBytes(bytes: Buffer): DecodedText {
  const start = bytes.subarray(0, 4).toString('hex')
  if (start === 'fffe0000' || start === '0000feff') {
    throw new TextError('it is saved as UTF-32. Save it as UTF-8')
  }
  if (start === '504b0304' || start === 'd0cf11e0') {
    throw new TextError('it is a spreadsheet or an archive, not text. Export it as CSV')
  }
  // With no byte-order mark, UTF-16 shows in the zero half of its first ASCII character.
  if (/^(fffe|(?!00)..00)/.test(start)) return { text: new TextDecoder('utf-16le').decode(bytes) }
  if (/^(feff|00(?!00)..)/.test(start)) return { text: new TextDecoder('utf-16be').decode(bytes) }
  if (isUtf8(bytes)) return { text: bytes.toString('utf8') }
  // A UTF-8 file may have been patched in another encoding, so its valid sequences are kept.
  const text = bytes.toString('latin1').replace(/[\u0080-\u00ff]+/g, (run) => {
    const runBytes = Buffer.from(run, 'latin1')
    if (isUtf8(runBytes)) return runBytes.toString('utf8')
    return run.replace(/[\u0080-\u009f]/g, (char) => WINDOWS_1252.charAt(char.charCodeAt(0) - 0x80))
  })
  return { text, assumed: 'Windows-1252' }
}
