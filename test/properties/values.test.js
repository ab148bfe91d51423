import { BlockList } from 'node:net'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { smbiosUuid, uuidText } from '../../src/boot/client-ids.ts'
import { translateGoFlags } from '../../src/cli/go-flags.ts'
import {
  addressText,
  addressValue,
  formatRange,
  readRange,
} from '../../src/config/address-range.ts'
import { BadValue } from '../../src/config/errors.ts'
import { readIpv6Address } from '../../src/config/ipv6-values.ts'
import { SETTINGS } from '../../src/config/settings.ts'
import { readUuid, swappedUuid } from '../../src/config/uuid.ts'
import * as values from '../../src/config/values.ts'
import { decodeDataUrl } from '../../src/hardware/data-url.ts'
import { inSubnet, prefixOfMask } from '../../src/net/ipv4.ts'
import { inSubnet6, ipv6Bytes, readIpv6 } from '../../src/net/ipv6.ts'
import { parseHex, parseMac } from '../../src/net/mac.ts'
import { anyText, between, bytes, forAll, ipv6Groups, longIpv6, mac, shortIpv6 } from './support.js'

test('every spelling of a MAC gives the same one', () => {
  forAll(mac, fc.constantFrom(':', '-', '.', ''), (address, separator) => {
    const digits = address.replaceAll(':', '')
    const spellings = [
      address.toUpperCase().replaceAll(':', separator),
      address.replace(/\b0(?=\w)/g, ''),
      digits.match(/.{4}/g).join('.'),
    ]
    expect(spellings.map(parseMac)).toEqual(spellings.map(() => address))
    expect(parseHex(`0x${spellings[0].replaceAll('.', ' ')}`).toString('hex')).toBe(digits)
  })
})

test('every spelling of an IPv6 address gives the same one, as do its bytes and its number', () => {
  forAll(ipv6Groups, (groups) => {
    const address = readIpv6Address(`[${longIpv6(groups).toUpperCase()}]`)
    expect(address).toBe(shortIpv6(groups))
    expect(readIpv6(ipv6Bytes(address))).toBe(address)
    expect(addressText(addressValue(address), 6)).toBe(address)
  })
})

test("a subnet holds the addresses that Node's own does", () => {
  const holds = (network, prefix, address, family) => {
    const list = new BlockList()
    list.addSubnet(network, prefix, family)
    return list.check(address, family)
  }
  const flipped = (address, bit, family) =>
    addressText(addressValue(address) ^ (1n << BigInt(bit)), family)
  forAll(fc.ipV4(), between(0, 32), fc.nat(31), (network, prefix, bit) => {
    const [subnet, address] = [values.readCidr(`${network}/${prefix}`), flipped(network, bit, 4)]
    expect(prefixOfMask(subnet.mask)).toBe(prefix)
    expect(inSubnet(address, subnet)).toBe(holds(network, prefix, address, 'ipv4'))
  })
  forAll(ipv6Groups.map(shortIpv6), between(0, 128), fc.nat(127), (network, prefixLength, bit) => {
    const address = flipped(network, bit, 6)
    expect(inSubnet6(address, { address: network, prefixLength })).toBe(
      holds(network, prefixLength, address, 'ipv6'),
    )
  })
})

test.each([
  [4, fc.ipV4()],
  [6, ipv6Groups.map(shortIpv6)],
])('an IPv%i range is read back, and is refused backwards', (family, address) => {
  forAll(address, address, (first, last) => {
    const read = () => readRange(formatRange({ first, last }), family)
    if (addressValue(first) <= addressValue(last)) expect(read()).toEqual({ first, last })
    else expect(read).toThrow('runs backwards')
  })
})

test('numbers, durations, sizes and endpoints mean what they say', () => {
  forAll(between(-70_000, 70_000), (number) => {
    const read = () => values.readPort(String(number))
    if (number >= 0 && number < 65_536) expect(read()).toBe(number)
    else expect(read).toThrow(BadValue)
  })
  forAll(fc.nat(99), fc.nat(99), fc.nat(99), fc.nat(999), (h, m, s, ms) => {
    const duration = values.durationFrom('0', '200h')(`${h}h${m}m${s}s${ms}ms`)
    expect(duration).toBe(((h * 60 + m) * 60 + s) * 1000 + ms)
  })
  forAll(fc.nat(999), between(1, 4), (amount, power) => {
    const sizes = ['B', 'iB', ''].map((end) => values.readSize(`${amount}${' KMGT'[power]}${end}`))
    expect(sizes).toEqual([1000, 1024, 1024].map((base) => amount * base ** power))
  })
  forAll(fc.ipV4(), fc.nat(0xffff), (address, port) => {
    expect(values.readEndpoint(`${address}:${port}`)).toEqual({ address, port })
  })
})

test("a UUID is read in any spelling, and firmware's byte order is the swapped one", () => {
  const someUuid = bytes(16).filter((value) => new Set(value).size > 1)
  forAll(someUuid, (value) => {
    const uuid = uuidText(value)
    expect([`{${uuid.toUpperCase()}}`, value.toString('hex')].map(readUuid)).toEqual([uuid, uuid])
    expect(smbiosUuid(value)).toBe(swappedUuid(uuid))
  })
})

test('a data: URL gives back its script, in either encoding', () => {
  forAll(fc.string({ unit: 'grapheme' }), (rest) => {
    const script = `#!ipxe\n${rest}`
    const urls = [
      `,${encodeURIComponent(script)}`,
      `;base64,${Buffer.from(script).toString('base64')}`,
    ]
    expect(urls.map((url) => decodeDataUrl(`data:${url}`))).toEqual([script, script])
  })
})

test('every setting reads any text, or refuses it in words', () => {
  forAll(fc.oneof(anyText, fc.webUrl(), fc.double().map(String)), (text) => {
    for (const { read } of Object.values(SETTINGS)) {
      try {
        read(text)
      } catch (error) {
        expect(error).toBeInstanceOf(BadValue)
      }
    }
  })
})

test("each of Go's ways to give a flag a value comes out the same", () => {
  const names = Object.keys(SETTINGS).filter((name) => SETTINGS[name].placeholder !== undefined)
  forAll(fc.constantFrom(...names), fc.constantFrom('-', '--'), anyText, (name, dash, value) => {
    const flags = translateGoFlags([dash + name, value, `${dash}${name}=${value}`])
    expect(flags).toEqual([`--${name}=${value}`, `--${name}=${value}`])
  })
})
