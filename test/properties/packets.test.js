import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import * as dhcp from '../../src/dhcp/codec.ts'
import { routeBytes } from '../../src/dhcp/lease-options.ts'
import { addressOption, associationOption, readAssociations } from '../../src/dhcp6/associations.ts'
import * as ndp from '../../src/ndp/codec.ts'
import { domainListBytes } from '../../src/net/domain-names.ts'
import { readUdp, withUdpHeader } from '../../src/net/linux/udp-header.ts'
import { decode as decodeSyslog } from '../../src/syslog/codec.ts'
import * as tftp from '../../src/tftp/codec.ts'
import { negotiate } from '../../src/tftp/negotiate.ts'
import { exchange, MAC } from '../support/context.js'
import { dhcpPacket, hex, ip, pxe, tlv, u16 } from '../support/dhcp-packets.js'
import { ack, parseTftp, readRequest } from '../support/tftp-packets.js'
import { between, bytes, forAll, internetSum, ipv6Groups, mac, shortIpv6 } from './support.js'

describe('DHCP', () => {
  test('an option is whole again wherever it was split: in options, file and sname', () => {
    forAll(bytes(0, 255), bytes(0, 120), bytes(0, 60), (first, second, third) => {
      const [file, sname] = [second, third].map((part) => tlv({ 224: part }))
      const packet = dhcpPacket({ mac: MAC, options: { 52: [3], 224: first }, file, sname })
      expect(dhcp.decode(packet).options.get(224)).toEqual(Buffer.concat([first, second, third]))
    })
  })

  test('sub-options that are cut short give those that are whole', () => {
    const pairs = fc.uniqueArray(fc.tuple(between(1, 254), bytes(0, 9)), { selector: ([c]) => c })
    forAll(pairs, fc.nat(60), (options, length) => {
      const whole = options.filter((_, at) => tlv(options.slice(0, at + 1)).length <= length)
      expect([...dhcp.decodeSubOptions(tlv(options).subarray(0, length))]).toEqual(whole)
    })
  })

  test("a reply has its request's id and relay information", () => {
    forAll(fc.nat(0xffffffff), bytes(1, 40), fc.constantFrom(0, 7, 11), (xid, port, arch) => {
      const options = { ...pxe(arch), 82: tlv({ 1: port }) }
      const { reply } = exchange({ xid, giaddr: '192.0.2.254', options })
      expect([reply.xid, reply.options[82]]).toEqual([xid, options[82]])
    })
  })

  test('a route holds only the bytes of its prefix (RFC 3442)', () => {
    forAll(between(0, 32), fc.ipV4(), fc.ipV4(), (prefix, address, gateway) => {
      const destination = `${address}/${prefix}`
      const significant = ip(address).filter((_, index) => 8 * index < prefix)
      expect([...routeBytes([{ destination, gateway }], undefined)]).toEqual([
        prefix,
        ...significant,
        ...ip(gateway),
      ])
    })
  })

  test('a list of domains is read back by its labels', () => {
    forAll(fc.array(fc.domain()), (domains) => {
      const wire = domainListBytes(domains)
      let text = ''
      for (let at = 0; at < wire.length; at += 1 + wire[at])
        text += wire[at] === 0 ? ' ' : `${wire.subarray(at + 1, at + 1 + wire[at])}.`
      expect(text).toBe(domains.map((domain) => `${domain}. `).join(''))
    })
  })
})

test('a DHCPv6 association is read back with its addresses', () => {
  const addresses = fc.array(ipv6Groups.map(shortIpv6), { maxLength: 8 })
  forAll(fc.constantFrom(3, 4, 25), fc.nat(0xffffffff), addresses, (kind, id, held) => {
    const content = held.map((address) => addressOption(address))
    const [read] = readAssociations([associationOption({ kind, id }, content)])
    expect(read).toEqual({ kind, id, addresses: held })
  })
})

describe('NDP', () => {
  test('an advertisement has a right checksum, and is known for an empty one', () => {
    forAll(mac, bytes(16), (from, to) => {
      const packet = ndp.encodeEmptyAdvertisement(from, to)
      expect(internetSum(packet.subarray(8), u16(packet.length - 40), u16(58))).toBe(0xffff)
      expect(packet.subarray(24, 40)).toEqual(to)
      expect(ndp.decode(packet)).toEqual({ kind: 'advertisement', empty: true })
    })
  })

  test('a solicitation counts only from a link-local address, and across no router', () => {
    const hopLimit = fc.oneof(fc.constant(255), fc.nat(255))
    forAll(fc.constantFrom('fe80', '2001', '0000'), bytes(14), hopLimit, (start, rest, hops) => {
      const source = Buffer.concat([hex(start), rest])
      const header = [hex('6000 0000 0008 3a'), Buffer.of(hops), source, Buffer.alloc(16)]
      expect(ndp.decode(Buffer.concat([...header, hex('8500 0000 0000 0000')]))).toEqual(
        start === 'fe80' && hops === 255 ? { kind: 'solicitation', source } : undefined,
      )
    })
  })
})

test('a UDP header has a right checksum, and its datagram is read back', () => {
  const source = fc.ipV4().filter((address) => address !== '0.0.0.0')
  forAll(bytes(0, 99), source, fc.ipV4(), fc.nat(0xffff), (data, from, to, port) => {
    const datagram = withUdpHeader(data, port, {
      localAddress: from,
      remoteAddress: to,
      remotePort: 67,
    })
    expect(internetSum(ip(from), ip(to), u16(17), u16(datagram.length), datagram)).toBe(0xffff)
    const packet = Buffer.concat([hex('4500 0000 0000 0000 4011 0000'), ip(from), ip(to), datagram])
    expect(readUdp(packet)).toEqual({ data, remotePort: port })
  })
})

describe('TFTP', () => {
  const word = bytes(1, 20).map((value) => value.toString('latin1').replaceAll('\0', '0'))

  test('a request is read back, with its mode and option names in any case', () => {
    const options = fc.dictionary(fc.stringMatching(/^[a-z]{1,9}$/), word)
    forAll(word, fc.mixedCase(fc.constant('octet')), options, (name, mode, asked) => {
      const shouted = Object.entries(asked).map(([key, value]) => [key.toUpperCase(), value])
      expect(tftp.decode(readRequest(name, Object.fromEntries(shouted), mode))).toEqual({
        kind: 'read',
        name,
        mode: 'octet',
        options: new Map(Object.entries(asked)),
      })
    })
  })

  test('data, ACKs and errors are read back, and block numbers wrap', () => {
    forAll(fc.nat(200_000), bytes(0, 40), fc.nat(8), word, (block, data, code, message) => {
      const packet = Buffer.alloc(50)
      const written = packet.subarray(3, tftp.writeData(packet, 3, block, data))
      expect(parseTftp(written)).toEqual({ block: block & 0xffff, data })
      expect(tftp.decode(ack(block))).toEqual({ kind: 'ack', block: block & 0xffff })
      expect(tftp.decode(tftp.encodeError(code, message))).toEqual({ kind: 'error', code, message })
    })
  })

  test('netascii can be undone, and has no bare CR or LF', () => {
    forAll(fc.string({ unit: fc.constantFrom(...'\r\n\0a\xff') }), (text) => {
      const sent = tftp.toNetascii(Buffer.from(text, 'latin1')).toString('latin1')
      expect(sent).not.toMatch(/\r(?![\n\0])|(?<!\r)\n/)
      expect(sent.replace(/\r[\n\0]/g, (pair) => (pair === '\r\n' ? '\n' : '\r'))).toBe(text)
    })
  })

  test('an OACK grants only what was asked, never more, and blocks that fit the link', () => {
    const value = fc.oneof(fc.nat(20).map(String), fc.nat(70_000).map(String), word)
    const asked = fc.dictionary(fc.constantFrom('blksize', 'windowsize', 'timeout', 'other'), value)
    forAll(asked, between(576, 9000), (options, mtu) => {
      const terms = negotiate(new Map(Object.entries(options)), 1000, { mtu, timeoutMs: 1000 })
      const { oack } = parseTftp(Buffer.concat([tftp.encodeOptionAck(terms.granted), hex('0000')]))
      for (const [, name, granted] of oack.matchAll(/([a-z]+)\|([^|]*)/g))
        expect(Number(granted)).toBeLessThanOrEqual(Number(options[name]))
      expect(terms.blockSize + 32).toBeLessThanOrEqual(mtu)
      expect(Math.min(terms.blockSize - 7, terms.windowSize)).toBeGreaterThan(0)
    })
  })
})

test('a syslog message of either RFC is read back', () => {
  const name = fc.stringMatching(/^[a-z][\w.]{0,15}$/)
  const severities = ['EMERG', 'ALERT', 'CRIT', 'ERR', 'WARNING', 'NOTICE', 'INFO', 'DEBUG']
  const parts = [fc.nat(191), name, name, fc.nat().map(String), fc.string({ unit: 'grapheme' })]
  forAll(...parts, (priority, hostname, appName, procid, text) => {
    const message = { severity: severities[priority % 8], hostname, appName, procid, text }
    for (const line of [
      `Oct  1 22:14:15 ${hostname} ${appName}[${procid}]: ${text}\n`,
      `1 2026-01-02T03:04:05Z ${hostname} ${appName} ${procid} - - \ufeff${text}`,
    ])
      expect(decodeSyslog(Buffer.from(`<${priority}>${line}`))).toMatchObject(message)
  })
})
