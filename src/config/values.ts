import { isIP } from 'node:net'
import { ANY_ADDRESS, isIpv4, maskOfPrefix, type Ipv4, type Subnet } from '../net/ipv4.js'
import { parseMac, type Mac } from '../net/mac.js'
import { BadValue, quote } from './errors.js'
import { didYouMean } from './nearest.js'

// Each reader turns text into a value, or throws a BadValue that says how to mend the text.

const TRUE_WORDS = new Set(['true', 't', '1', 'yes', 'y', 'on'])
const FALSE_WORDS = new Set(['false', 'f', '0', 'no', 'n', 'off'])

export function isBooleanWord(text: string): boolean {
  return TRUE_WORDS.has(text.toLowerCase()) || FALSE_WORDS.has(text.toLowerCase())
}

export function readBoolean(text: string): boolean {
  if (!isBooleanWord(text))
    throw new BadValue(`${quote(text)} is neither true nor false. Write one of those`)
  return TRUE_WORDS.has(text.toLowerCase())
}

/** Spreadsheets write 100.0 and 3.6E+03. But 3.000 is three thousand in half the world. */
const WHOLE_NUMBER = /^[+-]?(?:\d+(?:\.00?)?|\d(?:\.\d+)?e\+?\d+|0x[\da-f]+)$/i

export function integerFrom(min: number, max: number): (text: string) => number {
  return (text) => {
    const value = WHOLE_NUMBER.test(text) ? Number(text) : NaN
    if (Number.isInteger(value) && value >= min && value <= max) return value
    throw new BadValue(`${quote(text)} does not fit. Write a whole number from ${min} to ${max}`)
  }
}

/** Smee's own settings for these are bare numbers, but a duration is what people try next. */
export function secondsFrom(min: number, max: number): (text: string) => number {
  return (text) => {
    const isDuration = /[a-z]$/.test(text) && !WHOLE_NUMBER.test(text)
    if (isDuration && !(durationMs(text) >= 0))
      throw new BadValue(
        `${quote(text)} does not fit. Write seconds, or a duration such as 30m or 24h`,
      )
    return integerFrom(min, max)(isDuration ? String(durationMs(text) / 1000) : text)
  }
}

export const readPort = integerFrom(0, 65_535)

export function oneOf<const T extends string>(
  ...choices: T[]
): ((text: string) => T) & { choices: T[] } {
  const read = (text: string): T => {
    const choice = choices.find((candidate) => candidate === text.toLowerCase())
    if (choice !== undefined) return choice
    const hint = didYouMean(text, choices)
    throw new BadValue(`${quote(text)} is unknown.${hint} Choose one of: ${choices.join(', ')}`)
  }
  return Object.assign(read, { choices })
}

const UNIT_MS: Record<string, number> = {
  ns: 1e-6,
  us: 1e-3,
  µs: 1e-3,
  μs: 1e-3,
  ms: 1,
  s: 1000,
  m: 60_000,
  h: 3_600_000,
}
const DURATION_PART = /(\d+\.?\d*|\.\d+)(ns|us|µs|μs|ms|s|m|h)/g

/** Go's duration syntax, such as `500ms` or `1m30s`, in milliseconds. */
export function durationFrom(min: string, max: string): (text: string) => number {
  const [minMs, maxMs] = [durationMs(min), durationMs(max)]
  return (text) => {
    const value = durationMs(text)
    if (value >= minMs && value <= maxMs) return value
    throw new BadValue(
      `${quote(text)} does not fit. Write a duration with its unit, such as 5s, from ${min} to ${max}`,
    )
  }
}

function durationMs(text: string): number {
  if (text === '0') return 0
  if (text.replace(DURATION_PART, '') !== '') return NaN
  return [...text.matchAll(DURATION_PART)].reduce(
    (total, [, amount, unit = '']) => total + Number(amount) * (UNIT_MS[unit] ?? NaN),
    0,
  )
}

export function notAMac(text: string): string {
  return `${quote(text)} is not a MAC. Write six pairs of hex digits, such as 52:54:00:12:34:56`
}

export function readMacText(text: string): Mac {
  const mac = parseMac(text)
  if (mac !== undefined) return mac
  throw new BadValue(notAMac(text))
}

export function readAddress(text: string): Ipv4 {
  if (isIpv4(text)) return text
  if (isIP(text) === 6) {
    throw new BadValue(
      `${quote(text)} is not an IPv4 address. IPv6 goes in a record's ipv6Address, or in a network's ipv6.address and ipv6.nameServers`,
    )
  }
  if (isIpv4(text.replace(/\b0+(?=\d)/g, ''))) {
    throw new BadValue(
      `${quote(text)} has leading zeros, which some programs read as octal. Remove them`,
    )
  }
  throw new BadValue(
    `${quote(text)} is not an IPv4 address. Write four numbers, such as 192.0.2.10`,
  )
}

/** Charts and compose files write 0.0.0.0 for "not set", and it is no address to advertise. */
export function readAdvertisedAddress(text: string): Ipv4 | undefined {
  return text === ANY_ADDRESS ? undefined : readAddress(text)
}

/** Reads `192.0.2.10/24`, keeping the host part. */
export function readCidr(text: string): Subnet {
  const [host = '', prefix = '', ...rest] = text.split('/').map((part) => part.trim())
  const address = readAddress(host)
  if (rest.length === 0 && /^\d+$/.test(prefix) && Number(prefix) <= 32) {
    return { address, mask: maskOfPrefix(Number(prefix)) }
  }
  throw new BadValue(
    `${quote(text)} has a bad prefix. End it with /0 to /32, such as ${address}/24`,
  )
}

interface Endpoint {
  address: Ipv4
  port: number | undefined
}

/** `address`, `address:port` or `:port`: Smee's two generations differ in which they take. */
export function readEndpoint(text: string): Endpoint {
  const [, host = text, port] = /^(\[.*\]|[^:]*):([^:]*)$/.exec(text) ?? []
  const everywhere = ['', '::', '[::]'].includes(host)
  return {
    address: everywhere ? ANY_ADDRESS : readAddress(host === 'localhost' ? '127.0.0.1' : host),
    port: port === undefined ? undefined : readPort(port),
  }
}

export function readList(text: string): string[] {
  return text.split(/[\s,]+/).filter((entry) => entry !== '')
}

/** Addresses or CIDR ranges, of either family. */
export function readRanges(text: string): string[] {
  return readList(text).map((entry) => {
    const [address = '', prefix = '0', ...rest] = entry.split('/')
    const bits = { 4: 32, 6: 128 }[isIP(address)] ?? -1
    if (rest.length === 0 && /^\d+$/.test(prefix) && Number(prefix) <= bits) return entry
    throw new BadValue(
      `${quote(entry)} is not an address or a range. Write one such as 192.0.2.0/24`,
    )
  })
}

const SIZE_UNITS = ['', 'k', 'm', 'g', 't']

/** In bytes. GB counts in thousands and GiB, or a bare G, in 1024s. */
export function readSize(text: string): number {
  const [, amount, unit = '', suffix] =
    /^(\d+(?:\.\d+)?) *([kmgt]?)(i?b?)$/.exec(text.toLowerCase()) ?? []
  if (amount === undefined)
    throw new BadValue(`${quote(text)} is not a size. Write one such as 20GiB`)
  return Math.floor(Number(amount) * (suffix === 'b' ? 1000 : 1024) ** SIZE_UNITS.indexOf(unit))
}

export function readNamedPaths(text: string): Record<string, string> {
  const pairs = text.split(/,\s*| (?=[\w.+-]+=)/).map((entry) => {
    const [, name, path] = /^(\w[\w.+-]*)=(.+)$/.exec(entry) ?? []
    if (name !== undefined && path !== undefined) return [name, path] as const
    throw new BadValue(`${quote(entry)} is not NAME=PATH. Write one such as ipxe.efi=./signed.efi`)
  })
  return Object.fromEntries(pairs)
}

export function isDomainName(text: string): boolean {
  return /^(?=.{1,253}$)(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?$/.test(text)
}

export function readHost(text: string): string {
  if (/^[\w.-]+$/.test(text)) return text
  throw new BadValue(
    `${quote(text)} is not a host. Write a name or an address, with no scheme or port`,
  )
}

export function readUrlPath(text: string): string {
  if (/^[\w./~%+-]+$/.test(text)) return text.startsWith('/') ? text : `/${text}`
  throw new BadValue(`${quote(text)} is not a URL path. Write one such as /ipxe/`)
}
