import { ipv6Bytes, readIpv6, type Ipv6 } from '../net/ipv6.js'
import { MessageType, Option } from './constants.js'

export class MalformedPacket extends Error {}

/** Options keep their order, and a code may repeat. */
export type Options = { code: number; value: Buffer }[]

interface Message {
  type: number
  xid: number
  options: Options
}

/** What one relay wraps around a message (RFC 8415, section 9). */
export interface Relay {
  hopCount: number
  /** An address on the link that the relay heard the message on, or `::`. */
  linkAddress: Ipv6
  peerAddress: Ipv6
  /** Without the message itself. */
  options: Options
}

export interface Packet {
  /** The relay nearest to the server comes first. */
  relays: Relay[]
  message: Message
}

const HEADER_BYTES = 4
/** Offsets in a relay's message. */
const RELAY = { hopCount: 1, linkAddress: 2, peerAddress: 18, options: 34 }
/** The hop count limit of RFC 3315, which its successor lowered. */
const MAX_RELAYS = 32

type Direction = 'RELAY-FORWARD' | 'RELAY-REPLY'

/** Unwraps the relays of one direction. The result shares memory with `data`. */
export function decode(data: Buffer, direction: Direction = 'RELAY-FORWARD'): Packet {
  const relays: Relay[] = []
  let rest = data
  while (rest[0] === MessageType[direction]) {
    if (relays.length === MAX_RELAYS) throw new MalformedPacket('it crossed too many relays')
    if (rest.length < RELAY.options) throw new MalformedPacket("a relay's header is cut short")
    const options = decodeOptions(rest.subarray(RELAY.options))
    const inner = findOption(options, Option.relayMessage)
    if (!inner) throw new MalformedPacket('a relay sent no message')
    relays.push({
      hopCount: rest.readUInt8(RELAY.hopCount),
      linkAddress: readIpv6(rest, RELAY.linkAddress),
      peerAddress: readIpv6(rest, RELAY.peerAddress),
      options: options.filter(({ code }) => code !== Option.relayMessage),
    })
    rest = inner
  }
  if (rest.length < HEADER_BYTES) throw new MalformedPacket('it is shorter than a header')
  const options = decodeOptions(rest.subarray(HEADER_BYTES))
  return { relays, message: { type: rest.readUInt8(), xid: rest.readUIntBE(1, 3), options } }
}

export function encode({ relays, message }: Packet, direction: Direction = 'RELAY-REPLY'): Buffer {
  const header = Buffer.alloc(HEADER_BYTES)
  header.writeUInt8(message.type)
  header.writeUIntBE(message.xid, 1, 3)
  return relays.reduceRight<Buffer>(
    (inner, { hopCount, linkAddress, peerAddress, options }) =>
      Buffer.concat([
        Buffer.of(MessageType[direction], hopCount),
        ipv6Bytes(linkAddress),
        ipv6Bytes(peerAddress),
        encodeOptions([...options, { code: Option.relayMessage, value: inner }]),
      ]),
    Buffer.concat([header, encodeOptions(message.options)]),
  )
}

export function decodeOptions(bytes: Buffer): Options {
  const options: Options = []
  for (let offset = 0; offset < bytes.length;) {
    const start = offset + 4
    const end = start > bytes.length ? Infinity : start + bytes.readUInt16BE(offset + 2)
    if (end > bytes.length) throw new MalformedPacket('an option runs past the end')
    options.push({ code: bytes.readUInt16BE(offset), value: bytes.subarray(start, end) })
    offset = end
  }
  return options
}

export function encodeOptions(options: Options): Buffer {
  return Buffer.concat(
    options.flatMap(({ code, value }) => [uint16Bytes(code, value.length), value]),
  )
}

export function findOption(options: Options, wanted: number): Buffer | undefined {
  return options.find(({ code }) => code === wanted)?.value
}

export function uint16Bytes(...values: number[]): Buffer {
  const bytes = Buffer.allocUnsafe(values.length * 2)
  values.forEach((value, index) => bytes.writeUInt16BE(value, index * 2))
  return bytes
}

export function readUint16s(value: Buffer | undefined): number[] {
  if (!value) return []
  return Array.from({ length: value.length >> 1 }, (_, index) => value.readUInt16BE(index * 2))
}

/** The texts of a user or vendor class, each of which follows its length. */
export function readClasses(value: Buffer | undefined): string[] {
  const classes: string[] = []
  for (let offset = 0; value && offset + 2 <= value.length;) {
    const end = offset + 2 + value.readUInt16BE(offset)
    classes.push(value.toString('latin1', offset + 2, end))
    offset = end
  }
  return classes
}

export function statusOption(status: number, text: string): Options[number] {
  return { code: Option.status, value: Buffer.concat([uint16Bytes(status), Buffer.from(text)]) }
}
