import { once } from 'node:events'
import { createServer } from 'node:http'
import { describe, expect, onTestFinished, test } from 'vitest'
import { Damper } from '../../src/cli/anycast/health.ts'
import { dial } from '../limits/support.js'
import { runAglet, spawnAglet, startAglet } from '../support/aglet.js'

const ADDRESS = '--address=192.0.2.53'
const ANNOUNCE = 'announce route 192.0.2.53/32 next-hop self med 0'
const WITHDRAW = 'withdraw route 192.0.2.53/32 next-hop self'

/** `commands` gives what ExaBGP would read, without the repeats. */
function startAnycast(...flags) {
  const anycast = spawnAglet(['anycast', '--interval=20ms', '--timeout=20s', ...flags])
  let printed = ''
  anycast.child.stdout.on('data', (text) => (printed += text))
  const lines = () => printed.split('\n').slice(0, -1)
  const commands = () => lines().filter((line, index, all) => line !== all[index - 1])
  return Object.assign(anycast, { lines, commands })
}

async function readyz(answer = (response) => response.end('ok')) {
  const server = createServer((_request, response) => answer(response))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  return `--url=http://127.0.0.1:${server.address().port}`
}

// A letter for each check: ready, stale or down. A dot is "not known yet".
test.each([
  ['it announces after two good checks', 'rrr', '.rr'],
  ['a failure starts the count again', 'rdrdrr', '.....r'],
  ['two failures are borne, and the third withdraws', 'rrddrddd', '.rrrrrrd'],
  ['a route from before a restart is withdrawn', 'ddd', '..d'],
  ['stale counts as good', 'dddrs', '..dds'],
  ['stale comes by the fall count, and goes by the rise count', 'rrsssrr', '.rrrssr'],
])('%s', (_name, checks, expected) => {
  const damper = new Damper({ rise: 2, fall: 3 })
  const seen = [...checks].map((letter) => {
    damper.take({ r: 'ready', s: 'stale', d: 'down' }[letter])
    return damper.health?.[0] ?? '.'
  })
  expect(seen.join('')).toBe(expected)
})

test('a draining daemon is withdrawn while it still serves, and a second signal stops it', async () => {
  const aglet = await startAglet(['--drain-time=1h', '--shutdown-timeout=1h'])
  const anycast = startAnycast(ADDRESS, `--http-addr=127.0.0.1:${aglet.ports.http}`)
  await expect.poll(anycast.commands).toEqual([ANNOUNCE])
  aglet.child.kill('SIGTERM')
  await anycast.waitFor('withdrawing 192.0.2.53: status 503 Aglet is draining.')
  await expect.poll(anycast.commands).toEqual([ANNOUNCE, WITHDRAW])
  expect((await aglet.dhcp({})).type).toBe('OFFER')
  expect(await aglet.script()).toMatch(/^#!ipxe/)
  expect((await aglet.http('/healthz')).status).toBe(200)
  expect(await aglet.stop('SIGTERM')).toBe(0)
})

test('a daemon that is out of connections is announced all the same', async () => {
  const { ports } = await startAglet(['--http-connection-limit=2'])
  const machine = () => dial(ports.http, { from: '127.0.0.2' })
  const [, , third] = [await machine(), await machine(), await machine()]
  expect(await third.answer).toContain('limit of 2 connections')
  const anycast = startAnycast(ADDRESS, `--http-addr=127.0.0.1:${ports.http}`)
  await expect.poll(anycast.commands).toEqual([ANNOUNCE])
})

test.each([
  ['SIGTERM', '50ms', true],
  ['SIGINT', '1h', false],
])('%s ends a daemon with a drain time of %s', async (signal, time, drains) => {
  const aglet = await startAglet([`--drain-time=${time}`])
  expect([await aglet.stop(signal), aglet.output.includes('draining')]).toEqual([0, drains])
})

test('each family has its own next hop, and a stale daemon a higher MED', async () => {
  const anycast = startAnycast(
    await readyz((response) => response.setHeader('aglet-stale', 'true').end('ok')),
    '--address=192.0.2.53/32,2001:DB8::0053',
    '--next-hop=2001:db8:1::2',
    '--med=5',
    '--community=65000:1',
    '--community=no-export',
  )
  await expect
    .poll(() => anycast.lines().slice(0, 2))
    .toEqual([
      'announce route 192.0.2.53/32 next-hop self med 1005 community [ 65000:1 no-export ]',
      'announce route 2001:db8::53/128 next-hop 2001:db8:1::2 med 1005 community [ 65000:1 no-export ]',
    ])
  expect(anycast.output).toContain('2001:db8::53 is not on this host')
})

test.each([
  ['hangs', () => undefined, '50ms', 'no answer in 50 ms'],
  ['hangs up', (response) => response.destroy(), '20s', 'ECONNRESET'],
  ['redirects', (response) => response.writeHead(302).end(), '20s', 'status 302'],
  [
    'sends a command',
    (response) => response.writeHead(500).end(`\n${ANNOUNCE}`),
    '20s',
    'status 500',
  ],
])('a daemon that %s is withdrawn', async (_name, answer, timeout, reason) => {
  const anycast = startAnycast(ADDRESS, await readyz(answer), `--timeout=${timeout}`)
  await anycast.waitFor(`withdrawing 192.0.2.53: ${reason}`)
  await expect.poll(anycast.lines).toEqual([WITHDRAW])
})

describe('with ExaBGP', () => {
  async function announcing() {
    const anycast = startAnycast(ADDRESS, await readyz())
    await expect.poll(anycast.commands).toEqual([ANNOUNCE])
    return anycast
  }

  test.each([
    ['SIGTERM', (child) => child.kill('SIGTERM')],
    ['SIGINT', (child) => child.kill('SIGINT')],
    ['SIGHUP', (child) => child.kill('SIGHUP')],
    ['a closed input', (child) => child.stdin.end()],
    ['"shutdown"', (child) => child.stdin.write('shutdown 12 1\n')],
  ])('%s withdraws and ends it', async (_name, end) => {
    const anycast = await announcing()
    end(anycast.child)
    expect([await anycast.exited, anycast.commands()]).toEqual([0, [ANNOUNCE, WITHDRAW]])
  })

  test('a closed output ends it', async () => {
    const anycast = await announcing()
    anycast.child.stdout.destroy()
    expect([await anycast.exited, anycast.output]).toEqual([
      0,
      expect.stringContaining('standard output has closed'),
    ])
  })

  test('more answers than a pipe holds are read, and a refusal is told once', async () => {
    const anycast = await announcing()
    anycast.child.stdin.end(`${'done\n'.repeat(200_000)}error\nerror\n`)
    await anycast.exited
    expect(anycast.output.match(/ExaBGP refused/g)).toHaveLength(1)
  })
})

test.each([
  [[], 'Name the address'],
  [['--address=192.0.2.0/24'], '--address: "192.0.2.0/24" is a network'],
  [['--address=224.0.0.1'], 'cannot be routed to'],
  [['--address=fe80::1'], 'not a global or unique local address'],
  [['--address=192.0.2.53\nshutdown'], 'is not an IPv4 address'],
  [[ADDRESS, '--community=65536:1'], 'is not a community'],
  [[ADDRESS, '--next-hop=192.0.2.1,192.0.2.2'], 'at most one for IPv4'],
  [[ADDRESS, '--url=http://me:secret@127.0.0.1/'], 'without a login'],
  [[ADDRESS, '--url=http://127.0.0.1:1', '--rise=0'], '--rise: '],
  [[ADDRESS], 'name no HTTP port'],
])('%j is refused', async (flags, message) => {
  const { status, output } = await runAglet(['anycast', ...flags])
  expect([status, output]).toEqual([2, expect.stringContaining(message)])
})
