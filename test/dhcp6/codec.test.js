import fc from 'fast-check'
import { expect, test } from 'vitest'
import { decode, encode, MalformedPacket } from '../../src/dhcp6/codec.ts'
import { understand } from '../../src/dhcp6/request.ts'
import { readIpv6 } from '../../src/net/ipv6.ts'
import { MAC } from '../support/context.js'
import { duidOf, iaNa, ipxe, message6, option, relayed } from '../support/dhcp6-packets.js'
import { ADDRESS6, POOL, server6 } from './support.js'

const bytes = (constraints) => fc.uint8Array(constraints).map((array) => Buffer.from(array))
const address = bytes({ minLength: 16, maxLength: 16 }).map((value) => readIpv6(value))
const plain = (shape) => fc.record(shape, { noNullPrototype: true })
const optionsWith = (code) =>
  fc.array(plain({ code, value: bytes({ maxLength: 300 }) }), { maxLength: 5 })

test('a packet survives encoding and decoding, through any chain of relays', () => {
  const relay = plain({
    hopCount: fc.nat(255),
    linkAddress: address,
    peerAddress: address,
    options: optionsWith(fc.nat(0xffff).filter((code) => code !== 9)),
  })
  const packet = plain({
    relays: fc.array(relay, { maxLength: 4 }),
    message: plain({
      type: fc.nat(11),
      xid: fc.nat(0xffffff),
      options: optionsWith(fc.nat(0xffff)),
    }),
  })
  fc.assert(
    fc.property(packet, fc.constantFrom('RELAY-FORWARD', 'RELAY-REPLY'), (sent, direction) => {
      expect(decode(encode(sent, direction), direction)).toEqual(sent)
    }),
    { numRuns: 500 },
  )
})

test('a damaged packet is understood or called malformed, and nothing else', () => {
  const inner = message6({ duid: duidOf(MAC), ias: [iaNa(1, ADDRESS6)], options: ipxe() })
  const whole = relayed(inner, {
    link: '2001:db8:1::2',
    options: [option(79, duidOf(MAC).subarray(2))],
  })
  const damage = fc.array(fc.tuple(fc.nat(whole.length - 1), fc.nat(255)), { maxLength: 4 })
  const length = fc.oneof(fc.constant(whole.length), fc.nat(whole.length))
  const seen = new Set()
  fc.assert(
    fc.property(damage, length, (changes, kept) => {
      const data = Buffer.from(whole)
      for (const [offset, value] of changes) data[offset] = value
      try {
        seen.add(understand(decode(data.subarray(0, kept)), 'fe80::1')?.type)
      } catch (error) {
        if (!(error instanceof MalformedPacket)) throw error
        seen.add('malformed')
      }
    }),
    { numRuns: 5000 },
  )
  expect([...seen]).toEqual(expect.arrayContaining(['SOLICIT', 'malformed']))
})

test('a packet that cannot be read is reported for the metric, as over IPv4', async () => {
  const { ask, context } = await server6()
  const details = []
  context.bus.subscribe((event) => details.push(event.details))
  expect((await ask(Buffer.of(1))).reply).toBeUndefined()
  expect(details).toEqual([{ malformed: 'dhcp6' }])
})

test('the server takes any value in any option that it reads', async () => {
  const { ask } = await server6({ ipv6: { assignmentRange: POOL }, record: { hostname: 'n1' } })
  const codes = fc.constantFrom(1, 3, 4, 6, 15, 16, 25, 39, 43, 61, 79, 135)
  const options = fc.array(
    fc.tuple(codes, bytes({ maxLength: 20 })).map(([code, value]) => option(code, value)),
    { maxLength: 3 },
  )
  const types = fc.constantFrom('SOLICIT', 'CONFIRM', 'REBIND', 'INFORMATION-REQUEST')
  let answered = 0
  await fc.assert(
    fc.asyncProperty(types, options, options, async (type, ofClient, ofRelay) => {
      const ias = [
        ...ofClient,
        option(1, duidOf(MAC)),
        ...(type.startsWith('INFO') ? [] : [iaNa(1, ADDRESS6)]),
      ]
      const { reply } = await ask(
        relayed(message6({ type, ias }), { link: '2001:db8:1::2', options: ofRelay }),
      )
      if (reply) answered++
    }),
    { numRuns: 500 },
  )
  expect(answered).toBeGreaterThan(100)
})

test('relays cannot nest without end', () => {
  let packet = message6({ duid: duidOf(MAC) })
  for (let depth = 0; depth < 33; depth++) packet = relayed(packet, { link: '::' })
  expect(() => decode(packet)).toThrow('too many relays')
})
