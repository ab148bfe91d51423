import { once } from 'node:events'
import { describe, expect, test } from 'vitest'
import * as limits from '../../src/config/limits.ts'
import { startAglet } from '../support/aglet.js'
import { MAC, NODE } from '../support/context.js'
import { answerTo, asFlags, certificate, dial, requestFor } from './support.js'

const OK = /^HTTP\/1.1 200/
const SHARE = 20
const LISTENERS = [
  ['http', '/healthz', SHARE],
  ['https', '/healthz', SHARE],
  ['admin', '/api/v1/status', limits.ADMIN_CONNECTIONS.perAddress],
]

async function hold(count, port, options) {
  const sockets = []
  while (sockets.length < count) sockets.push(await dial(port, options))
  return sockets
}

describe.each(LISTENERS)('the %s listener', (name, path, perAddress) => {
  const secure = name === 'https'
  async function start() {
    const aglet = await startAglet(
      asFlags({ 'http-address-limit': SHARE, ...(secure && certificate()) }),
    )
    return { aglet, port: aglet.ports[name] }
  }

  test('gives one address its share of connections, and serves others meanwhile', async () => {
    const { aglet, port } = await start()
    const noisy = { from: '127.0.0.2', secure }
    // Under TLS these never begin their handshake, and must count all the same.
    await hold(perAddress - 1, port, { from: noisy.from })
    const last = await dial(port, noisy)
    const refused = await (await dial(port, { from: noisy.from })).answer
    expect(refused).toMatch(secure ? /^$/ : RegExp(`^HTTP/1.1 429.*hold ${perAddress} conn`, 's'))
    await aglet.waitFor(`refused 127.0.0.2: One address may hold ${perAddress} connections`)
    expect(await answerTo(port, path, { secure })).toMatch(OK)
    last.write(requestFor(path, 'connection: close\r\n'))
    expect(await last.answer).toMatch(OK)
    await expect.poll(() => answerTo(port, path, noisy)).toMatch(OK)
  })

  test('takes headers and bodies up to their limits', async () => {
    const { port } = await start()
    const send = async (headers, body = '') => {
      const socket = await dial(port, { secure })
      socket.write(requestFor(path, `connection: close\r\n${headers}\r\n`) + body)
      return socket.answer
    }
    // The parser counts the URL, and the names and values of the headers.
    const room = limits.MAX_HEADER_BYTES - `${path}hostlocalhostconnectionclosex`.length
    expect(await send(`x: ${'x'.repeat(room - 1)}`)).toMatch(OK)
    expect(await send(`x: ${'x'.repeat(room)}`)).toMatch(/^HTTP\/1.1 431.*16 KiB\. Shorten/s)
    expect(await send(`content-length: ${limits.MAX_BODY_BYTES}`)).toMatch(OK)
    expect(await send(`content-length: ${limits.MAX_BODY_BYTES + 1}`)).toMatch(
      /^HTTP\/1.1 413.*1 MiB\. Send less/s,
    )

    const endless = await dial(port, { secure })
    endless.write(`${requestFor(path, 'transfer-encoding: chunked\r\n')}5\r\nfirst\r\n`)
    expect(await endless.answer).toMatch(/^HTTP\/1.1 200.*connection: close/is)
  })
})

test('1,000 machines behind one address are served at once', async () => {
  const { ports } = await startAglet()
  const sockets = await Promise.all(Array.from({ length: 1000 }, () => dial(ports.http)))
  for (const socket of sockets) socket.write(requestFor('/healthz', 'connection: close\r\n'))
  for (const { answer } of sockets) expect(await answer).toMatch(OK)
})

test('a trusted proxy has no share of its own, but the limit in all holds for it', async () => {
  const settings = { 'http-address-limit': 2, 'http-connection-limit': 6 }
  const aglet = await startAglet(asFlags({ ...settings, 'trusted-proxies': '127.0.1.0/24 ::1' }))
  const proxy = { from: '127.0.1.1' }
  const sockets = await hold(6, aglet.ports.http, proxy)
  expect(await (await dial(aglet.ports.http, proxy)).answer).toMatch(
    /^HTTP\/1.1 503.*limit of 6 connections.*--http-connection-limit/s,
  )
  for (const socket of sockets) socket.write(requestFor('/healthz', 'connection: close\r\n'))
  for (const { answer } of sockets) expect(await answer).toMatch(OK)
})

test('the admin API has a limit in all, which takes nothing from the boot listener', async () => {
  const { ports } = await startAglet()
  const { inAll, perAddress } = limits.ADMIN_CONNECTIONS
  await hold(perAddress, ports.admin, { from: '127.0.0.2' })
  const sockets = await hold(inAll - perAddress, ports.admin, { from: '127.0.0.3' })
  const refused = await dial(ports.admin, { from: '127.0.0.4' })
  expect(await refused.answer).toMatch(/^HTTP\/1.1 503.*limit of 256/s)
  expect(await answerTo(ports.http, '/healthz')).toMatch(OK)
  sockets.at(-1).write(requestFor('/api/v1/status', 'connection: close\r\n'))
  expect(await sockets.at(-1).answer).toMatch(OK)
})

test('pipelined requests are answered in order up to their limit, and leave nothing behind past it', async () => {
  const names = Array.from({ length: limits.MAX_PIPELINED_REQUESTS + 1 }, (_, index) => index)
  const files = Object.fromEntries(names.map((name) => [`assets/${name}`, `<${name}>`]))
  const aglet = await startAglet(['--asset-dir=assets'], {
    files: { ...files, 'hardware.yaml': {} },
  })
  const pipeline = async (asked) => {
    const socket = await dial(aglet.ports.http)
    const last = (index) => (index === asked.length - 1 ? 'connection: close\r\n' : '')
    socket.write(asked.map((name, index) => requestFor(`/assets/${name}`, last(index))).join(''))
    return (await socket.answer).match(/<\d+>/g)
  }
  expect(await pipeline(names)).toEqual(Object.values(files))
  expect(await pipeline([...names, 0])).toBeNull()
  await aglet.waitFor('limit of 64 requests')
  await expect
    .poll(async () => (await aglet.http('/metrics')).text())
    .toContain('jobs_in_progress{from="http",op="file"} 0')
})

test('a state event may be as long as its limit, with or without a stated length', async () => {
  const record = { ...NODE, ipAddress: '127.0.0.1', subnetMask: '255.0.0.0' }
  const aglet = await startAglet([], { files: { 'hardware.yaml': { [MAC]: record } } })
  const event = (bytes) => '{"state": "running"}'.padEnd(bytes)
  for (const form of [(text) => text, (text) => new Blob([text]).stream()]) {
    const post = (bytes) =>
      aglet.http('/events', { method: 'POST', body: form(event(bytes)), duplex: 'half' })
    expect((await post(limits.MAX_EVENT_BYTES)).ok).toBe(true)
    const refused = await post(limits.MAX_EVENT_BYTES + 1)
    expect([refused.status, await refused.text()]).toEqual([413, expect.stringContaining('64 KiB')])
  }
})

test('a client that is slow to send is cut off on every listener, and one that is in time is not', async () => {
  const aglet = await startAglet(asFlags(certificate()))
  const cutOff = []
  for (const [name, path] of LISTENERS) {
    const open = () => dial(aglet.ports[name], { secure: name === 'https' })
    const [silent, inHeaders, inBody, inTime] = await Promise.all([open(), open(), open(), open()])
    const opening = requestFor(path).slice(0, -2)
    for (const socket of [inHeaders, inTime]) socket.write(`${opening}x: `)
    inBody.write(`${opening}content-length: 1000\r\n\r\n`)
    // A byte now and then must not put the limit off.
    const drip = setInterval(() => [inHeaders, inBody].forEach((slow) => slow.write('x')), 500)
    setTimeout(() => inTime.write('\r\nconnection: close\r\n\r\n'), limits.REQUEST_TIMEOUT_MS / 2)
    const answers = [silent, inHeaders, inBody, inTime].map(({ answer }) => answer)
    cutOff.push(Promise.all(answers).finally(() => clearInterval(drip)))
  }
  const noHandshake = once(await dial(aglet.ports.https), 'close')
  const late = expect.stringMatching(/HTTP\/1.1 408.*limit of 30 s/s)
  for (const answers of await Promise.all(cutOff))
    expect(answers).toEqual([late, late, late, expect.stringMatching(OK)])
  await noHandshake
}, 100_000)
