import assert from 'node:assert/strict'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { decode } from '../../../dist/dhcp/codec.js'
import { serveDhcp } from '../../../dist/dhcp/server.js'
import { decode as decode6 } from '../../../dist/dhcp6/codec.js'
import { serverDuid } from '../../../dist/dhcp6/identity.js'
import { serveDhcp6 } from '../../../dist/dhcp6/server.js'
import { sitePolicy } from '../../../dist/dhcp6/site-policy.js'
import { decode as decodeNdp, encodeEmptyAdvertisement } from '../../../dist/ndp/codec.js'
import { RouterResponder } from '../../../dist/ndp/responder.js'
import { readUdp, withUdpHeader } from '../../../dist/net/linux/udp-header.js'
import { serveSyslog } from '../../../dist/syslog/server.js'
import { asNetascii } from '../../../dist/tftp/netascii.js'
import { TftpServer } from '../../../dist/tftp/server.js'
import { ReadAhead } from '../../../dist/tftp/source.js'
import { hex, ip } from '../../support/dhcp-packets.js'
import { ack } from '../../support/tftp-packets.js'
import * as sound from '../seeds.js'
import { LINK, openSite } from '../site.js'

const { ADDRESS, MAC, SERVER, SERVER6 } = sound
const IP_AND_UDP_BYTES = 28

function datagramOf(data, remoteAddress, remotePort, broadcast = false) {
  const localAddress = remoteAddress.includes(':') ? '::' : SERVER
  return { data, remoteAddress, remotePort, localAddress, link: LINK, broadcast }
}

function recordingSocket(port) {
  const sent = []
  return { port, sent, send: (data) => sent.push(Buffer.from(data)) }
}

/** The packet's last byte of `secs` chooses the port and how it came, so that mutation tries each. */
const dhcpIn = (mode) => async () => {
  const site = await openSite({ 'dhcp-mode': mode })
  return {
    seeds: sound.DHCP_PACKETS.flatMap((packet) =>
      [0, 1, 3].map((way) => Buffer.from(packet).fill(way, 9, 10)),
    ),
    words: sound.DHCP_WORDS,
    close: site.close,
    run: (data) =>
      site.observe(async (context) => {
        const socket = recordingSocket(67)
        const datagram = datagramOf(Buffer.from(data), ADDRESS, 68, !(data[9] & 1))
        serveDhcp(data[9] & 2 ? 'boot-server' : 'dhcp', context, datagram, socket)
        await nextTurn()
        assert(socket.sent.length <= 1, 'one request got several replies')
        for (const reply of socket.sent) {
          assert(reply.length <= LINK.mtu - IP_AND_UDP_BYTES, 'the reply does not fit in a frame')
          assert.equal(decode(reply).xid, data.readUInt32BE(4))
        }
      }),
  }
}

async function dhcp6() {
  const site = await openSite()
  return {
    seeds: sound.dhcp6Packets(serverDuid(SERVER6)),
    words: sound.DHCP6_WORDS,
    close: site.close,
    run: (data) =>
      site.observe(async (context) => {
        const { state, bus } = context
        const service = { policy: sitePolicy(context), leases: state.leases, bus }
        const socket = recordingSocket(547)
        const datagram = datagramOf(data, 'fe80::1234', 546, data[3] !== 0)
        await serveDhcp6(service, datagram, socket)
        for (const reply of socket.sent) {
          const [asked, answered] = [decode6(data), decode6(reply, 'RELAY-REPLY')]
          assert.equal(answered.message.xid, asked.message.xid)
          assert.equal(answered.relays.length, asked.relays.length)
        }
      }),
  }
}

async function tftp() {
  const site = await openSite()
  return {
    seeds: sound.TFTP_PACKETS,
    words: ['blksize\0', 'windowsize\0', 'tsize\0', 'timeout\0', '65464', '65535', 'cmdline.txt'],
    maxBytes: 512,
    close: site.close,
    run: (data) =>
      site.observe(async (context) => {
        const socket = { ...recordingSocket(69), close() {} }
        const server = new TftpServer(context, { open: async () => socket })
        const receive = (packet) => server.onDatagram(datagramOf(packet, ADDRESS, 2000), socket)
        receive(data)
        while (socket.sent.length === 0 && server.clients().length > 0) await nextTurn()
        for (const block of [0, 1]) receive(ack(block))
        server.abort()
        assert.equal(server.clients().length, 0, 'a transfer outlived the server')
      }),
  }
}

/** A file that is read in pieces of one size, and sent in blocks of another. Its first bytes choose both. */
const netascii = () => ({
  seeds: ['\x10\x08a line\nand\r\nmore\r\0\r', '\x01\x20\r\n\r\n'],
  words: ['\r', '\n', '\r\n', '\r\0'],
  maxBytes: 64,
  async run(file) {
    const [pieceBytes, blockBytes] = [8 + (file[0] ?? 0), 8 + (file[1] ?? 0)]
    function* stream() {
      for (let at = 0; at < file.length; at += pieceBytes) yield file.subarray(at, at + pieceBytes)
    }
    const source = new ReadAhead(await asNetascii({ size: file.length, stream, close() {} }, 'a'))
    let sent = ''
    for (let at = 0; at < source.length; at += blockBytes) {
      await source.load(at, at + blockBytes)
      sent += source.subarray(at, at + blockBytes).toString('latin1')
    }
    source.close()
    assert.equal(sent.length, source.length, 'tsize is not what was sent')
    const undone = sent.replace(/\r(.)/gs, (_, next) => (next === '\n' ? '\n' : '\r'))
    assert.equal(undone, file.toString('latin1'))
    return sent.length > file.length ? 'converted' : 'unchanged'
  },
})

async function syslog() {
  const site = await openSite()
  return {
    seeds: sound.SYSLOG_LINES,
    words: ['<', '>', '[', ']', '="', '\\"', '- ', ': ', 'ipxe', '<191>', '<192>'],
    isText: true,
    close: site.close,
    async run(data) {
      let message = {}
      await site.observe((context) => {
        const emit = (event) => context.bus.emit(((message = event.message), event))
        serveSyslog({ ...context, bus: { ...context.bus, emit } }, datagramOf(data, ADDRESS, 514))
      })
      assert(data.length === 0 || (message.facility && message.severity), 'it has no priority')
      return Object.keys(message)
        .map((key) => (message[key] ? key[0] : '-'))
        .join('')
    },
  }
}

function ndp() {
  const edge = { socket: { listenOn() {}, send() {} }, identityOf: () => undefined }
  return {
    seeds: sound.ROUTER_PACKETS,
    maxBytes: 128,
    run(packet) {
      new RouterResponder(edge, { notice() {} }).onFrame({ packet, interface: 'lab0', sender: MAC })
      const { kind = 'neither', empty, source } = decodeNdp(packet) ?? {}
      if (source) assert.equal(decodeNdp(encodeEmptyAdvertisement(MAC, source)).empty, true)
      return `${kind} ${empty}`
    },
  }
}

function udp() {
  const header = Buffer.concat([hex('4500 0000 0000 0000 4011 0000'), ip(ADDRESS), ip(SERVER)])
  const from = (localAddress) =>
    withUdpHeader(Buffer.from('hello'), 68, { localAddress, remoteAddress: SERVER, remotePort: 67 })
  return {
    seeds: [ADDRESS, '0.0.0.0'].map((address) => Buffer.concat([header, from(address)])),
    maxBytes: 128,
    run(packet) {
      const datagram = readUdp(packet)
      assert(!datagram || packet.includes(datagram.data), 'the data is not from the packet')
      return datagram ? 'read' : 'dropped'
    },
  }
}

export const PACKET_TARGETS = {
  dhcp: dhcpIn('reservation'),
  'proxy-dhcp': dhcpIn('auto-proxy'),
  dhcp6,
  tftp,
  netascii,
  syslog,
  ndp,
  udp,
}
