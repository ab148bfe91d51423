import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'
import * as limits from '../../src/config/limits.ts'
import { serveSyslog } from '../../src/syslog/server.ts'
import { levelOf } from '../../src/telemetry/log-lines.ts'
import { Repeats } from '../../src/telemetry/repeats.ts'
import { startAglet } from '../support/aglet.js'
import { contextWith } from '../support/context.js'
import { answerTo } from './support.js'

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
      expect.stringMatching(/10\.0\.0\.1 passed the limit of 5000 .*--syslog-address-limit/),
    ])
    expect(send('10.0.0.2')).toBe(true)
    vi.advanceTimersByTime(limits.SYSLOG_PERIOD_MS - 1)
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
