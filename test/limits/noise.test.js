import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'
import * as limits from '../../src/config/limits.ts'
import { clientRate } from '../../src/dhcp/client-rate.ts'
import { Answering } from '../../src/boot/answering.ts'
import { dhcp6Socket } from '../../src/dhcp6/listen.ts'
import { serveSyslog } from '../../src/syslog/server.ts'
import { levelOf } from '../../src/telemetry/log-lines.ts'
import { Repeats } from '../../src/telemetry/repeats.ts'
import { startAglet, udpClient } from '../support/aglet.js'
import { contextWith, LINK, MAC, NODE } from '../support/context.js'
import { dhcpPacket } from '../support/dhcp-packets.js'
import { duidOf, message6 } from '../support/dhcp6-packets.js'
import { answerTo } from './support.js'

const OTHER_MAC = '52:54:00:00:00:02'

const times = (count, action) => Array.from({ length: count }, (_, index) => action(index))
const noticesIn = (events) =>
  events.flatMap(({ kind, message }) => (kind === 'notice' ? message : []))

describe('under a made-up clock', () => {
  beforeEach(() => vi.useFakeTimers())
  afterEach(() => vi.useRealTimers())

  /** `send` returns whether the message was taken. */
  function syslog() {
    const context = contextWith()
    const send = (remoteAddress, bytes = 10) => {
      const before = context.events.length
      serveSyslog(context, { data: Buffer.alloc(bytes, 'x'), remoteAddress })
      return context.events[before]?.kind === 'syslog'
    }
    return { send, events: context.events, limit: context.site.settings['syslog-address-limit'] }
  }

  test('syslog past its rate is dropped for that sender alone, with one warning', () => {
    const { send, events, limit } = syslog()
    expect(times(2 * limit, () => send('10.0.0.1')).lastIndexOf(true)).toBe(limit - 1)
    expect(noticesIn(events)).toEqual([
      expect.stringMatching(/10\.0\.0\.1 passed the limit of 20000 .*--syslog-address-limit/),
    ])
    expect(send('10.0.0.2')).toBe(true)
    vi.advanceTimersByTime(limits.RATE_PERIOD_MS - 1)
    expect(send('10.0.0.1')).toBe(false)
    vi.advanceTimersByTime(1)
    expect(send('10.0.0.1')).toBe(true)
  })

  test.each([
    [0, 1],
    [1, 2],
  ])('a syslog message %i bytes past a KiB counts as %i', (excess, weight) => {
    const { send, limit } = syslog()
    const taken = times(limit + 1, () => send('10.0.0.1', limits.SYSLOG_MESSAGE_BYTES + excess))
    expect(taken.indexOf(false)).toBe(limit / weight)
  })

  test('DHCP past its rate is dropped for that MAC alone, and never for clients without one', () => {
    const context = contextWith()
    const admits = clientRate(context)
    const limit = context.site.settings['dhcp-client-limit']
    const [noisy, quiet, infiniBand] = [MAC, OTHER_MAC, undefined].map((mac) =>
      dhcpPacket({ mac, giaddr: '192.0.2.254' }),
    )
    expect(times(2 * limit, () => admits(noisy)).lastIndexOf(true)).toBe(limit - 1)
    expect(admits(quiet)).toBe(true)
    expect(times(2 * limit, () => admits(infiniBand))).not.toContain(false)
    expect(noticesIn(context.events)).toHaveLength(1)
    vi.advanceTimersByTime(limits.RATE_PERIOD_MS)
    expect(admits(noisy)).toBe(true)
  })

  test('DHCPv6 past its rate is dropped for that DUID alone', () => {
    const { site, bus, events } = contextWith({ flags: { 'dhcp-client-limit': 3 } })
    const policy = vi.fn(() => ({ outcome: 'ignored' }))
    const { onDatagram } = dhcp6Socket({ policy, bus }, site.settings, undefined, new Answering())
    for (const mac of [...times(9, () => MAC), OTHER_MAC])
      onDatagram({ data: message6({ duid: duidOf(mac) }), remoteAddress: 'fe80::1', link: LINK })
    expect(policy.mock.calls.map(([{ mac }]) => mac)).toEqual([MAC, MAC, MAC, OTHER_MAC])
    expect(noticesIn(events)).toEqual([expect.stringMatching(`^DHCPv6 from .*${MAC} passed`)])
  })

  test("made-up senders do not use up a real one's rate", () => {
    const admits = clientRate(contextWith({ flags: { 'dhcp-client-limit': 1 } }))
    const madeUp = dhcpPacket({ mac: MAC })
    for (let count = 0; count < limits.MAX_COUNTED_SOURCES + 10; count++) {
      madeUp.writeUInt32BE(count, 28)
      admits(madeUp)
    }
    expect(admits(dhcpPacket({ mac: OTHER_MAC }))).toBe(true)
  })

  function log() {
    const { bus, events } = contextWith()
    const repeats = new Repeats(bus)
    const said = []
    bus.subscribe((event) => repeats.admits(event, levelOf(event)) && said.push(event))
    const admits = (event) => {
      bus.emit(event)
      events.length = 0
      return said.at(-1) === event
    }
    return { admits, said }
  }

  const refused = (mac, known = true) => ({ kind: 'dhcp', outcome: 'refused', mac, known })

  test.each([
    ['DHCP', refused],
    ['DHCPv6', (duid) => ({ kind: 'dhcp', family: 6, outcome: 'unknown-machine', duid })],
    ['TFTP', (client) => ({ kind: 'tftp', outcome: 'not-found', client })],
    ['HTTP', (client) => ({ kind: 'http', status: 404, client })],
    ['reports', (client) => ({ kind: 'report', state: 'failed', client })],
    ['notices', (message) => ({ kind: 'notice', level: 'error', message }), 'MAX_SAME_NOTICES'],
  ])("one source's faults in %s hide no other's, and are summed up", (_name, fault, name) => {
    const limit = limits[name ?? 'MAX_FAULT_LINES']
    const { admits, said } = log()
    expect(times(limit + 7, () => admits(fault('noisy'))).lastIndexOf(true)).toBe(limit - 1)
    expect(admits(fault('quiet'))).toBe(true)
    vi.advanceTimersByTime(limits.LOG_PERIOD_MS)
    expect(noticesIn(said).filter((text) => text.includes('limit'))).toEqual([
      expect.stringMatching(`^leaving out .*noisy.*limit of ${limit} in 60 s`),
      expect.stringMatching('^left out 7 lines .*noisy'),
    ])
    expect([admits(fault('noisy')), vi.getTimerCount()]).toEqual([true, 0])
  })

  test("what goes well is logged, even beside its host's faults", () => {
    const { admits } = log()
    times(2 * limits.MAX_FAULT_LINES, () => admits(refused('noisy')))
    const answers = times(1000, () => admits({ ...refused('noisy'), outcome: 'answered' }))
    expect(answers).not.toContain(false)
  })

  test("made-up MACs get a bounded log, and hide no known machine's fault", () => {
    const { admits } = log()
    const bound = limits.MAX_COUNTED_SOURCES + limits.MAX_FAULT_LINES
    const logged = times(bound + 1000, (index) => admits(refused(String(index), false)))
    expect(logged.lastIndexOf(true)).toBe(bound - 1)
    expect(admits(refused('known'))).toBe(true)
  })
})

test("the daemon's log leaves repeated faults out, and its metrics count them all", async () => {
  const aglet = await startAglet()
  const requests = limits.MAX_FAULT_LINES + 10
  for (let count = 0; count < requests; count++) await (await aglet.http('/noisy')).text()
  await answerTo(aglet.ports.http, '/quiet', { from: '127.0.0.2' })
  await aglet.waitFor(/GET \/quiet 404.*\n/)
  expect(aglet.logs.filter(({ uri }) => uri === '/noisy')).toHaveLength(limits.MAX_FAULT_LINES)
  expect(await (await aglet.http('/metrics')).text()).toContain(
    `http_server_requests_total{method="GET",status_code="404"} ${requests + 1}`,
  )
})

test('the daemon drops the DHCP and syslog of a noisy host, says so, and serves the next', async () => {
  const aglet = await startAglet(['--dhcp-client-limit=3', '--syslog-address-limit=3'])
  const [noisy, quiet] = [await udpClient('127.0.0.2'), await udpClient()]
  for (let count = 0; count < 20; count++) {
    noisy.send(dhcpPacket({ mac: OTHER_MAC }), aglet.ports.dhcp)
    noisy.send('<6>noise', aglet.ports.syslog)
  }
  await aglet.waitFor(`DHCP from ${OTHER_MAC} passed the limit of 3 messages in 10 s`)
  await aglet.waitFor('syslog from 127.0.0.2 passed the limit of 3 messages in 10 s')
  expect((await aglet.dhcp({})).yiaddr).toBe(NODE.ipAddress)
  quiet.send('<6>one quiet line', aglet.ports.syslog)
  await aglet.waitFor(/one quiet line.*\n/)
  expect(aglet.logs.filter(({ syslog }) => syslog)).toHaveLength(4)
  expect(await (await aglet.http('/metrics')).text()).toContain(
    'dhcp_total{op="recv",type="DHCPDISCOVER",giaddr="0.0.0.0"} 4\n',
  )
})
