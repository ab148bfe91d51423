import { once } from 'node:events'
import { statSync } from 'node:fs'
import { join } from 'node:path'
import { PassThrough } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { openRegularFile } from '../../src/assets/local-file.ts'
import { READ_TIMEOUT_MS } from '../../src/config/limits.ts'
import { HttpListener } from '../../src/http/listener.ts'
import { startFiles } from '../assets/origin.js'
import { folderWith } from '../support/aglet.js'
import { contextWith } from '../support/context.js'
import { certificate, dial, requestFor } from './support.js'

// Real sockets, with a made-up clock for the one timer that watches them.
beforeEach(() => vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] }))
afterEach(() => vi.useRealTimers())

/** More than the kernel's buffers on both sides will take. */
const BYTES = Buffer.alloc(48 * 1024 * 1024)
const KERNEL_SETTLES_MS = 500

async function download(path, { native, secure }, files) {
  const assetFolder = folderWith({ large: BYTES })
  const context = contextWith({ flags: secure ? certificate() : {} })
  const file = join(assetFolder, 'large')
  const binary = { path: file, bytes: BYTES, modified: statSync(file).mtime }
  Object.assign(context.binaries.get('ipxe.efi'), binary)
  context.files = files ?? startFiles({ assetFolder }).files
  const listener = new HttpListener(context, native)
  const port = await listener.listen({ address: '127.0.0.1', port: 0 }, secure)
  onTestFinished(() => listener.close())
  const socket = await dial(port, { secure })
  socket.write(requestFor(path, 'connection: close\r\n'))
  await once(socket, 'data')
  socket.pause()
  return { socket, listener, events: context.events }
}

const pass = async (ms) => {
  await sleep(KERNEL_SETTLES_MS)
  vi.advanceTimersByTime(ms)
}

describe.each([
  ['sendfile', '/ipxe/ipxe.efi', { native: process.platform === 'linux', secure: false }],
  ['one large write', '/ipxe/ipxe.efi', { native: false, secure: false }],
  ['a stream under TLS', '/assets/large', { native: process.platform === 'linux', secure: true }],
  ['one large write under TLS', '/ipxe/ipxe.efi', { native: false, secure: true }],
])('with %s', (_name, path, how) => {
  test('a client that reads nothing is cut off', async () => {
    const { socket, listener, events } = await download(path, how)
    // On a busy machine the kernel may still take bytes during the first rounds.
    for (let round = 0; round < 10 && events.length === 0; round++)
      await pass(1.1 * READ_TIMEOUT_MS)
    await listener.drain()
    expect(events).toMatchObject([
      { level: 'warn', message: expect.stringContaining('limit of 300 s') },
      { cutShort: true, reason: expect.stringContaining('stopped reading') },
    ])
    expect((await socket.resume().answer).length).toBeLessThan(BYTES.length)
  })

  test('a client that pauses for just under the limit, again and again, gets it all', async () => {
    const { socket } = await download(path, how)
    for (let round = 1; round <= 2; round++) {
      await pass(READ_TIMEOUT_MS - 1)
      socket.resume()
      while (socket.bytesRead < (round * BYTES.length) / 4) await once(socket, 'data')
      socket.pause()
    }
    expect((await socket.resume().answer).length).toBeGreaterThan(BYTES.length)
  })
})

test("a slow origin is not the client's fault", async () => {
  const origin = new PassThrough()
  origin.write('first')
  const content = { size: 9, stream: () => origin, close: () => {} }
  const how = { native: process.platform === 'linux', secure: false }
  const { socket } = await download('/assets/slow', how, { openAsset: async () => content })
  await pass(3 * READ_TIMEOUT_MS)
  origin.end('last')
  expect(await socket.resume().answer).toMatch(/firstlast$/)
})

test('readers in a crowd hold less of their file, and large reads return after it', async () => {
  const { content } = await openRegularFile(join(folderWith({ large: BYTES }), 'large'))
  onTestFinished(() => content.close())
  async function heldBy(stream) {
    await once(stream, 'readable')
    return stream.readableLength
  }
  const crowd = Array.from({ length: 200 }, () => content.stream())
  expect(await heldBy(crowd[0])).toBe(32 * 1024)
  await Promise.all(crowd.map((stream) => once(stream.destroy(), 'close')))
  expect(await heldBy(content.stream())).toBe(256 * 1024)
})
