/** Six bytes in lower case with colons: the one form that indexes, URLs and logs use. */
export type Mac = string

const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'))
const CANONICAL = /^[0-9a-f]{2}(?::[0-9a-f]{2}){5}$/
const SIX_GROUPS = /^[0-9a-f]{1,2}([:.-])[0-9a-f]{1,2}(?:\1[0-9a-f]{1,2}){4}$/
const WIDE_GROUPS = /^(?:[0-9a-f]{4}([.-])[0-9a-f]{4}\1[0-9a-f]{4}|[0-9a-f]{6}-?[0-9a-f]{6})$/

/** Takes any case, with colons, dashes, dots or no separator. */
export function parseMac(text: string): Mac | undefined {
  if (CANONICAL.test(text)) return text
  const lower = text.trim().toLowerCase()
  if (SIX_GROUPS.test(lower)) {
    return lower
      .split(/[:.-]/)
      .map((group) => group.padStart(2, '0'))
      .join(':')
  }
  if (WIDE_GROUPS.test(lower)) return colonHex(Buffer.from(lower.replace(/[.-]/g, ''), 'hex'))
  return undefined
}

export function colonHex(bytes: Uint8Array): string {
  let text = ''
  for (const byte of bytes) text += text === '' ? (HEX[byte] ?? '') : `:${HEX[byte] ?? ''}`
  return text
}

const HEX_DIGITS = Buffer.from('0123456789abcdef')
const COLON = 0x3a

const highDigit = (byte = 0): number => HEX_DIGITS[(byte >>> 4) & 15] ?? 0
const lowDigit = (byte = 0): number => HEX_DIGITS[byte & 15] ?? 0

/** `colonHex` of the first six bytes, made in one piece: V8 must join the parts of a sum before it can look it up. */
export function readMac(bytes: Uint8Array): Mac {
  // prettier-ignore
  return String.fromCharCode(
    highDigit(bytes[0]), lowDigit(bytes[0]), COLON,
    highDigit(bytes[1]), lowDigit(bytes[1]), COLON,
    highDigit(bytes[2]), lowDigit(bytes[2]), COLON,
    highDigit(bytes[3]), lowDigit(bytes[3]), COLON,
    highDigit(bytes[4]), lowDigit(bytes[4]), COLON,
    highDigit(bytes[5]), lowDigit(bytes[5]),
  )
}

export function macBytes(mac: Mac): Buffer {
  return Buffer.from(mac.replaceAll(':', ''), 'hex')
}

/** Reads bytes written as hex digits, with an optional `0x` and any of `:`, `-` or spaces. */
export function parseHex(text: string): Buffer | undefined {
  const digits = text.replace(/^0x/i, '').replace(/[:\s-]/g, '')
  return /^(?:[0-9a-f]{2})+$/i.test(digits) ? Buffer.from(digits, 'hex') : undefined
}
