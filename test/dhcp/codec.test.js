import fc from 'fast-check'
import { expect, test } from 'vitest'
import { decode, encode, MalformedPacket } from '../../src/dhcp/codec.ts'
import { OptionList } from '../../src/dhcp/option-list.ts'
import { exchange, MAC } from '../support/context.js'
import { dhcpPacket, TYPES } from '../support/dhcp-packets.js'

const bytes = (constraints) => fc.uint8Array(constraints).map((array) => Buffer.from(array))
const code = fc.integer({ min: 1, max: 254 }).filter((value) => value !== 52)

const withMap = (message) => ({ ...message, options: new Map(message.options) })

test('a message survives encoding and decoding, with options of any length', () => {
  const message = fc.record({
    op: fc.nat(255),
    htype: fc.nat(255),
    hlen: fc.nat(16),
    hops: fc.nat(255),
    xid: fc.nat(0xffffffff),
    secs: fc.nat(0xffff),
    flags: fc.nat(0xffff),
    ciaddr: fc.ipV4(),
    yiaddr: fc.ipV4(),
    siaddr: fc.ipV4(),
    giaddr: fc.ipV4(),
    chaddr: bytes({ minLength: 16, maxLength: 16 }),
    sname: fc.string({ maxLength: 63 }),
    file: fc.string({ maxLength: 127, size: 'max' }),
    options: fc
      .array(fc.tuple(code, bytes({ maxLength: 600, size: 'max' })), { maxLength: 4 })
      .map((pairs) => new Map(pairs)),
  })
  fc.assert(
    fc.property(message, (sent) => void expect(withMap(decode(encode(sent)))).toEqual(sent)),
    { numRuns: 150 },
  )
})

test('any bytes after the header decode, or are called malformed', () => {
  const header = dhcpPacket({ mac: MAC }).subarray(0, 240)
  const property = fc.property(bytes({ maxLength: 60 }), (tail) => {
    try {
      return decode(Buffer.concat([header, tail])).hlen === 6
    } catch (error) {
      return error instanceof MalformedPacket
    }
  })
  fc.assert(property, { numRuns: 500 })
})

test('no value of an option that we read breaks the server or the size limit', () => {
  const read = fc.constantFrom(43, 50, 54, 55, 60, 61, 77, 82, 93, 97, 118, 175)
  const options = fc.array(
    fc.tuple(read, fc.oneof(bytes({ maxLength: 6 }), bytes({ maxLength: 255, size: 'max' }))),
  )
  const mode = fc.constantFrom('reservation', 'auto-proxy')
  const property = fc.property(
    fc.constantFrom(...TYPES.slice(1)),
    options,
    mode,
    (type, pairs, dhcpMode) => {
      const packet = {
        type,
        giaddr: '192.0.2.254',
        options: [[60, 'PXEClient:Arch:00007'], ...pairs],
      }
      const { reply, event } = exchange(packet, { flags: { 'dhcp-mode': dhcpMode } })
      expect(event.kind).toBe('dhcp')
      expect(reply?.size ?? 0).toBeLessThanOrEqual(548)
    },
  )
  fc.assert(property, { numRuns: 500 })
})

test('a message outlasts its packet, and the packets that follow', () => {
  const values = ['abc', 'abd', 'xbd', 'xbd', 'xb', '']
  const messages = values.map((value, index) => {
    const packet = dhcpPacket({
      mac: `52:54:00:00:00:0${index}`,
      options: { 12: Buffer.from(value) },
    })
    const message = decode(packet)
    packet.fill(0xff)
    return message
  })
  expect(messages.map(({ chaddr, options }) => [chaddr[5], options.get(12).toString()])).toEqual([
    ...values.entries(),
  ])
})

test('a list of options holds what a Map holds, in the same order', () => {
  // Codes that are 32 apart share a bit.
  const step = fc.tuple(
    fc.constantFrom('set', 'set', 'delete'),
    fc.constantFrom(1, 3, 31, 33, 63, 97, 254),
  )
  fc.assert(
    fc.property(fc.array(step, { minLength: 20 }), (steps) => {
      const [ours, model] = [new OptionList(), new Map()].map((options) => {
        const before = steps.map(([name, code], index) => {
          const held = [options.get(code), options.has(code)]
          options[name](code, Buffer.of(index))
          return held
        })
        return [before, [...options], [...options.keys()]]
      })
      expect(ours).toEqual(model)
    }),
  )
})
