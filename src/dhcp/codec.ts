import { ipv4ToNumber, readIpv4, type Ipv4 } from '../net/ipv4.js'
import { Option } from './constants.js'
import { OptionList, type Options } from './option-list.js'
import { copiedBytes, receivedValue } from './option-values.js'

/** RFC 2131, section 2. */
export interface DhcpMessage {
  op: number
  htype: number
  hlen: number
  hops: number
  xid: number
  secs: number
  flags: number
  ciaddr: Ipv4
  yiaddr: Ipv4
  siaddr: Ipv4
  giaddr: Ipv4
  /** All 16 bytes, of which `hlen` count. */
  chaddr: Buffer
  sname: string
  file: string
  options: Options
}

export class MalformedPacket extends Error {}

const CHADDR = 28
const SNAME = 44
const FILE = 108
const COOKIE = 236
const MAGIC_COOKIE = 0x63825363
const MAX_OPTION_BYTES = 255
const OVERLOAD = { file: 1, sname: 2 }
/** BOOTP's size: some relays and ROMs drop anything shorter (RFC 1542, section 2.1). */
const MIN_PACKET_BYTES = 300

/** Where the options start. */
export const HEADER_BYTES = 240
/** The `file` field, less its NUL. */
export const MAX_FILE_BYTES = COOKIE - FILE - 1

/** A character for each byte, and empty where the packet has none. Nothing else is checked. */
export function rawHardwareAddress(packet: Buffer): string {
  const byte = (index: number): number => packet[CHADDR + index] ?? 0
  // `toString` is a call into Node, which costs more than six bytes do.
  if (packet[2] === 6 && packet.length >= SNAME)
    return String.fromCharCode(byte(0), byte(1), byte(2), byte(3), byte(4), byte(5))
  return packet.toString('latin1', CHADDR, Math.min(CHADDR + (packet[2] ?? 0), SNAME))
}

/** The result shares no memory with `packet`, but its options' values may be other messages' too. */
export function decode(packet: Buffer): DhcpMessage {
  if (packet.length < HEADER_BYTES) throw new MalformedPacket(`it has only ${packet.length} bytes`)
  if (packet.readUInt32BE(COOKIE) !== MAGIC_COOKIE)
    throw new MalformedPacket('it has no magic cookie')
  const hlen = packet.readUInt8(2)
  if (hlen > SNAME - CHADDR) throw new MalformedPacket(`its hardware address has ${hlen} bytes`)

  const options = new OptionList()
  let whole = readOptions(packet, HEADER_BYTES, packet.length, options)
  // RFC 3396, section 5: the options field, then `file`, then `sname`.
  const overload = options.get(Option.overload)?.[0] ?? 0
  if (overload & OVERLOAD.file) whole &&= readOptions(packet, FILE, COOKIE, options)
  if (overload & OVERLOAD.sname) whole &&= readOptions(packet, SNAME, FILE, options)
  if (!whole) throw new MalformedPacket('an option runs past its end')
  return {
    op: packet.readUInt8(0),
    htype: packet.readUInt8(1),
    hlen,
    hops: packet.readUInt8(3),
    xid: packet.readUInt32BE(4),
    secs: packet.readUInt16BE(8),
    flags: packet.readUInt16BE(10),
    ciaddr: readIpv4(packet, 12),
    yiaddr: readIpv4(packet, 16),
    siaddr: readIpv4(packet, 20),
    giaddr: readIpv4(packet, 24),
    chaddr: copiedBytes(packet, CHADDR, SNAME),
    sname: overload & OVERLOAD.sname ? '' : readText(packet, SNAME, FILE),
    file: overload & OVERLOAD.file ? '' : readText(packet, FILE, COOKIE),
    options,
  }
}

/** The options inside option 43, 82 or 175, as far as they are whole. */
export function decodeSubOptions(value: Buffer | undefined): Options {
  const options = new OptionList()
  if (value) readOptions(value, 0, value.length, options)
  return options
}

/** Joins repeats, as RFC 3396 asks. Returns false if the last option is cut short. */
function readOptions(bytes: Buffer, start: number, end: number, into: Options): boolean {
  let offset = start
  while (offset < end) {
    const code = bytes[offset++] ?? Option.end
    if (code === Option.end) break
    if (code === Option.pad) continue
    const valueEnd = offset + 1 + (bytes[offset] ?? 0)
    if (valueEnd > end) return false
    const value = receivedValue(code, bytes, offset + 1, valueEnd)
    const earlier = into.get(code)
    into.set(code, earlier ? Buffer.concat([earlier, value]) : value)
    offset = valueEnd
  }
  return true
}

function readText(bytes: Buffer, start: number, end: number): string {
  let length = 0
  while (start + length < end && bytes[start + length] !== 0) length++
  return length === 0 ? '' : bytes.toString('utf8', start, start + length)
}

/** The bytes that an option takes in a packet, split as RFC 3396 asks. */
export function encodedSize(value: Buffer): number {
  return value.length + 2 * Math.max(1, Math.ceil(value.length / MAX_OPTION_BYTES))
}

export function encodedSizeOfAll(options: Options): number {
  let size = 0
  options.forEach((value) => (size += encodedSize(value)))
  return size
}

/** Never overloads `file` or `sname`: iPXE ignores option 52. */
export function encode(message: DhcpMessage): Buffer {
  const size = HEADER_BYTES + encodedSizeOfAll(message.options) + 1
  const packet = Buffer.allocUnsafe(Math.max(size, MIN_PACKET_BYTES)).fill(0)
  packet[0] = message.op
  packet[1] = message.htype
  packet[2] = message.hlen
  packet[3] = message.hops
  packet.writeUInt32BE(message.xid, 4)
  packet.writeUInt16BE(message.secs, 8)
  packet.writeUInt16BE(message.flags, 10)
  packet.writeUInt32BE(ipv4ToNumber(message.ciaddr), 12)
  packet.writeUInt32BE(ipv4ToNumber(message.yiaddr), 16)
  packet.writeUInt32BE(ipv4ToNumber(message.siaddr), 20)
  packet.writeUInt32BE(ipv4ToNumber(message.giaddr), 24)
  packet.set(message.chaddr, CHADDR)
  if (message.sname !== '') packet.write(message.sname, SNAME, FILE - SNAME - 1)
  if (message.file !== '') packet.write(message.file, FILE, MAX_FILE_BYTES)
  packet.writeUInt32BE(MAGIC_COOKIE, COOKIE)

  let offset = HEADER_BYTES
  message.options.forEach((value, code) => {
    offset = writeOption(packet, offset, code, value)
  })
  packet[offset] = Option.end
  return packet
}

/** Returns where the next option goes. For the usual few bytes, a loop is quicker than a copy. */
function writeOption(packet: Buffer, start: number, code: number, value: Buffer): number {
  const { length } = value
  let offset = start
  let written = 0
  do {
    const partEnd = Math.min(length, written + MAX_OPTION_BYTES)
    packet[offset++] = code
    packet[offset++] = partEnd - written
    while (written < partEnd) packet[offset++] = value[written++] ?? 0
  } while (written < length)
  return offset
}

export function encodeSubOption(code: number, value: Uint8Array | number[]): Buffer {
  return Buffer.from([code, value.length, ...value])
}
