import { ipv4Bytes } from '../net/ipv4.js'
import { colonHex, parseHex } from '../net/mac.js'
import { BadValue, quote } from './errors.js'
import { field, listOf, reading, section, withTraits } from './fields.js'
import { didYouMean, foldKey } from './nearest.js'
import { integerFrom, oneOf, readAddress, readList } from './values.js'

const TYPES = ['address', 'text', 'integer', 'hex'] as const
type OptionType = (typeof TYPES)[number]

/** An option as it goes on the wire. It is also a valid way to write one. */
interface CustomOption {
  option: number
  type: 'hex'
  value: string
}

/** By ISC's names, from RFC 2132 and IANA's registry: the code, the type, and an integer's width. */
const NAMED: Record<string, [code: number, type: OptionType, bytes?: number]> = {
  'subnet-mask': [1, 'address'],
  'time-offset': [2, 'integer', 4],
  routers: [3, 'address'],
  'time-servers': [4, 'address'],
  'domain-name-servers': [6, 'address'],
  'log-servers': [7, 'address'],
  'host-name': [12, 'text'],
  'domain-name': [15, 'text'],
  'root-path': [17, 'text'],
  'ip-forwarding': [19, 'integer', 1],
  'default-ip-ttl': [23, 'integer', 1],
  'interface-mtu': [26, 'integer', 2],
  'broadcast-address': [28, 'address'],
  'arp-cache-timeout': [35, 'integer', 4],
  'nis-domain': [40, 'text'],
  'nis-servers': [41, 'address'],
  'ntp-servers': [42, 'address'],
  'vendor-encapsulated-options': [43, 'hex'],
  'netbios-name-servers': [44, 'address'],
  'netbios-node-type': [46, 'integer', 1],
  'vendor-class-identifier': [60, 'text'],
  'tftp-server-name': [66, 'text'],
  'bootfile-name': [67, 'text'],
  'smtp-server': [69, 'address'],
  'posix-timezone': [100, 'text'],
  'tzdb-timezone': [101, 'text'],
  'default-url': [114, 'text'],
  'capwap-ac-v4': [138, 'address'],
  'tftp-server-address': [150, 'address'],
  'pxelinux-config-file': [209, 'text'],
  'pxelinux-path-prefix': [210, 'text'],
  wpad: [252, 'text'],
}
/** The only named integer with a sign (RFC 2132, section 3.4). */
const TIME_OFFSET = 2
/** The exchange itself is made of these. */
const PROTOCOL_CODES = [50, 51, 52, 53, 54, 55, 56, 57, 58, 59, 61, 82]
/** It leaves room for the lease itself in one Ethernet frame. */
const MAX_VALUE_BYTES = 1000

function readCode(text: string): number {
  if (/^\d+$/.test(text)) {
    const code = integerFrom(1, 254)(text)
    if (!PROTOCOL_CODES.includes(code)) return code
    throw new BadValue(
      `option ${code} belongs to the DHCP exchange itself. Remove it; leaseTime sets the lease time`,
    )
  }
  const named = Object.entries(NAMED).find(([name]) => foldKey(name) === foldKey(text))
  if (named) return named[1][0]
  throw new BadValue(
    `${quote(text)} is not an option's name.${didYouMean(text, Object.keys(NAMED))} A number works too`,
  )
}

function readWidth(text: string): number {
  return Number(oneOf('1', '2', '4')(text))
}

function encodeValue(
  type: OptionType,
  value: string,
  width: number,
  mayBeNegative: boolean,
): Buffer {
  switch (type) {
    case 'address':
      return ipv4Bytes(...readList(value.replaceAll('|', ' ')).map(readAddress))
    case 'text':
      return Buffer.from(value)
    case 'integer': {
      const range = 2 ** (8 * width)
      const bytes = Buffer.alloc(width)
      bytes.writeUIntBE(
        (integerFrom(mayBeNegative ? -range / 2 : 0, range - 1)(value) + range) % range,
        0,
        width,
      )
      return bytes
    }
    case 'hex': {
      const bytes = parseHex(value)
      if (bytes) return bytes
      throw new BadValue(`${quote(value)} is not hex. Write pairs of digits, such as 01:0a:ff`)
    }
  }
}

const optionSchema = section('One DHCP option.', {
  option: field(readCode, 'Its name or its number.', {
    type: ['string', 'integer'],
    examples: Object.keys(NAMED),
  }),
  type: field(oneOf(...TYPES), 'How to encode the value. A named option has its own.', {
    enum: [...TYPES],
  }).optional(),
  value: withTraits(
    { joined: true },
    field((text) => text, 'The value.', { type: ['string', 'integer', 'array'] }),
  ),
  bytes: field(readWidth, "An integer's width. The default is the option's own, else 4.", {
    type: 'integer',
    enum: [1, 2, 4],
  }).optional(),
}).transform(
  reading(({ option, type, value, bytes }): CustomOption => {
    const [, knownType, knownWidth] = Object.values(NAMED).find(([code]) => code === option) ?? []
    const chosen = type ?? knownType
    if (chosen === undefined)
      throw new BadValue(`option ${option} needs a type. Choose one of: ${TYPES.join(', ')}`)
    const mayBeNegative = knownType !== 'integer' || option === TIME_OFFSET
    const encoded = encodeValue(chosen, value, bytes ?? knownWidth ?? 4, mayBeNegative)
    if (encoded.length > MAX_VALUE_BYTES)
      throw new BadValue(`its value has more than ${MAX_VALUE_BYTES} bytes. Shorten it`)
    return { option, type: 'hex', value: colonHex(encoded) }
  }),
)

export const dhcpOptionsField = listOf(
  optionSchema,
  'More DHCP options. They replace those that other fields give.',
)
