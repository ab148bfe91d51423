import { join } from 'node:path'
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'
import { contentOfText } from '../../src/assets/joined-content.ts'
import * as limits from '../../src/config/limits.ts'
import { segmentsOf } from '../../src/net/udp.ts'
import { TftpServer } from '../../src/tftp/server.ts'
import { startFiles } from '../assets/origin.js'
import { folderWith } from '../support/aglet.js'
import { contextWith, LINK, SERVER } from '../support/context.js'
import { ack, parseTftp, readRequest, tftpError } from '../support/tftp-packets.js'

beforeEach(() => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] }))
afterEach(() => vi.useRealTimers())

const REQUEST = readRequest('ipxe.efi')
const addressOf = (index) => `10.0.${index >> 8}.${index & 255}`

/** `from(address, port)(packet)` returns the datagrams that the packet draws at once. */
function tftpServer(files) {
  const context = contextWith()
  context.binaries.get('ipxe.efi').bytes = Buffer.alloc(1_000_000)
  context.files = files ?? context.files
  const server = new TftpServer(context)
  const sent = []
  const socket = {
    send: (data, _path, size = data.length) =>
      sent.push(...Array.from(segmentsOf(data, size), (segment) => Buffer.from(segment))),
  }
  const from =
    (remoteAddress, remotePort = 2070) =>
    (data) => {
      const before = sent.length
      const path = { remoteAddress, remotePort, localAddress: SERVER, link: LINK }
      server.onDatagram({ data, ...path }, socket)
      return sent.slice(before)
    }
  return { server, from, sent, events: context.events, settings: context.site.settings }
}

const blocksIn = (packets) => packets.map((packet) => parseTftp(packet).block)

test('one address has its share of transfers and no more, and others are served meanwhile', () => {
  const { from, events, settings } = tftpServer()
  for (let port = 1; port <= settings['tftp-address-limit']; port++)
    expect(blocksIn(from('10.0.0.1', port)(REQUEST))).toEqual([1])
  expect(String(from('10.0.0.1', 9999)(REQUEST))).toContain('2000 transfers for one address')
  expect(events).toMatchObject([
    { outcome: 'refused', reason: expect.stringContaining('--tftp-address-limit') },
  ])
  expect(blocksIn(from('10.0.0.2')(REQUEST))).toEqual([1])
  expect(blocksIn(from('10.0.0.1', 1)(ack(1)))).toEqual([2])
  from('10.0.0.1', 2)(tftpError(0))
  expect(blocksIn(from('10.0.0.1', 9999)(REQUEST))).toEqual([1])
})

test('past the limit in all, a request is refused and no running transfer suffers', () => {
  const { server, from, events, settings } = tftpServer()
  const limit = settings['tftp-transfer-limit']
  for (let index = 0; index < limit; index++) [REQUEST, ack(1)].forEach(from(addressOf(index)))
  expect(String(from('192.0.2.10')(REQUEST))).toContain('10000 transfers at once')
  expect(events).toMatchObject([{ reason: expect.stringContaining('--tftp-transfer-limit') }])
  expect(server.clients()).toHaveLength(limit)
  expect(blocksIn(from(addressOf(0))(ack(2)))).toEqual([3])
})

describe('a request with a forged source', () => {
  test.each([
    ['no options', {}, 5, 2580],
    ['the largest window', { blksize: 65_464, windowsize: 65_535, tsize: 0, timeout: 255 }, 5, 275],
  ])('with %s draws a bounded reply, however often it is repeated', (_name, options, ...drawn) => {
    const { server, from, sent } = tftpServer()
    for (let count = 0; count < 100; count++) from('10.0.0.1')(readRequest('ipxe.efi', options))
    vi.advanceTimersByTime(3_600_000)
    expect([sent.length, Buffer.concat(sent).length]).toEqual(drawn)
    expect([server.clients(), vi.getTimerCount()]).toEqual([[], 0])
  })

  test('gives its place to a real machine', () => {
    const { server, from, settings } = tftpServer()
    const limit = settings['tftp-transfer-limit']
    const [early, late] = [from('192.0.2.10'), from('192.0.2.11')]
    ;[REQUEST, ack(1)].forEach(early)
    const lingering = readRequest('ipxe.efi', { timeout: 255 })
    for (let index = 0; index < 2 * limit; index++) from(addressOf(index))(lingering)
    expect([server.clients().length, vi.getTimerCount()]).toEqual([limit, limit])
    expect(blocksIn([...late(REQUEST), ...late(ack(1)), ...early(ack(2))])).toEqual([1, 2, 3])
  })

  test('cannot fill the memory with what is read for it', async () => {
    const file = contentOfText('x'.repeat(512 * 1024))
    const close = vi.fn()
    const { server, from, sent } = tftpServer({ openAsset: async () => ({ ...file, close }) })
    const fitting = limits.MAX_UNANSWERED_BYTES / file.size
    for (let index = 0; index < fitting; index++) from(addressOf(index))(readRequest('kernel'))
    await expect.poll(() => sent.length).toBeGreaterThanOrEqual(fitting)
    expect(close).not.toHaveBeenCalled()
    from('192.0.2.10')(readRequest('kernel'))
    await expect.poll(() => close.mock.calls.length).toBe(1)
    expect(server.clients()).toHaveLength(fitting)
    expect(server.clients()).not.toContain(addressOf(0))
  })
})

test('a request may be padded up to its limit', () => {
  const { from } = tftpServer()
  const padded = (bytes) => Buffer.concat([REQUEST], bytes)
  expect(blocksIn(from('10.0.0.1')(padded(limits.MAX_TFTP_REQUEST_BYTES)))).toEqual([1])
  expect(String(from('10.0.0.2')(padded(limits.MAX_TFTP_REQUEST_BYTES + 1)))).toContain('2 KiB')
})

describe('netascii from the asset directory', () => {
  async function ask(content, options) {
    vi.useRealTimers()
    const assetFolder = join(folderWith({ 'assets/file': content }), 'assets')
    const { server, from, sent } = tftpServer(startFiles({ assetFolder }).files)
    const client = from('10.0.0.1')
    client(readRequest('file', options, 'netascii'))
    await expect.poll(() => sent.length).toBeGreaterThan(0)
    return { server, client, sent }
  }

  test('is converted across the chunks that it is read in', async () => {
    const { server, client, sent } = await ask('a\nb\r'.repeat(100_000), {
      blksize: 1400,
      windowsize: 64,
    })
    while (server.clients().length > 0) {
      client(ack(parseTftp(sent.at(-1)).block ?? 0))
      await new Promise(setImmediate)
    }
    const data = sent.slice(1).map((packet) => parseTftp(packet).data)
    expect(String(Buffer.concat(data)) === 'a\r\nb\r\0'.repeat(100_000)).toBe(true)
  })

  test.each([
    [0, `tsize\0${limits.MAX_NETASCII_BYTES}`],
    [1, 'limit is 16 MiB: ask in binary mode'],
  ])('%i bytes past its limit', async (excess, answer) => {
    const content = Buffer.alloc(limits.MAX_NETASCII_BYTES + excess)
    const { server, sent } = await ask(content, { tsize: 0 })
    server.abort()
    expect(String(sent[0])).toContain(answer)
  })
})
