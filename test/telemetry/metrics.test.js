import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { Counter, Histogram } from '../../src/telemetry/metrics/families.ts'
import { MAX_RELAYS, TrafficMetrics } from '../../src/telemetry/metrics/traffic.ts'
import { startSite, STRANGER } from '../support/admin.js'
import { startAglet, udpClient } from '../support/aglet.js'
import { offer } from '../support/boot-events.js'
import { MAC, NODE } from '../support/context.js'
import { dhcpPacket, ip, pxe } from '../support/dhcp-packets.js'
import { fakeApi, stored } from '../support/fake-kubernetes.js'
import { samplesIn } from '../support/metrics.js'
import { ack, readRequest } from '../support/tftp-packets.js'

const scrape = async (aglet) => samplesIn(await (await aglet.http('/metrics')).text())
const status = async (aglet, path) => (await aglet.http(path)).status

test('a boot moves the metrics, and no label holds its MAC', async () => {
  const files = { 'hardware.yaml': { [MAC]: NODE }, 'bin/undionly.kpxe': 'x'.repeat(300) }
  const flags = ['--ipxe-bin-dir=bin', '--osie-url=http://files', '--tftp-timeout=200ms']
  const aglet = await startAglet(flags, { files })
  const client = await udpClient()
  await aglet.dhcp({ options: pxe(0) })
  await aglet.dhcp({ type: 'REQUEST', options: pxe(0) })
  client.send(readRequest(`${MAC}/undionly.kpxe`), aglet.ports.tftp)
  await client.next()
  await client.next()
  expect(await scrape(aglet)).toMatchObject({ 'jobs_in_progress{from="tftp",op="read"}': 1 })
  client.send(ack(1), aglet.ports.tftp)
  await aglet.waitFor('TFTP sent')
  await aglet.script()
  await aglet.script('02:00:00:00:00:99')
  client.send(dhcpPacket({ mac: '02:00:00:00:00:99' }), aglet.ports.dhcp)
  for (const port of [aglet.ports.dhcp, aglet.ports.tftp, aglet.ports.syslog])
    client.send('?', port)

  await expect
    .poll(() => scrape(aglet))
    .toMatchObject({
      'dhcp_total{op="recv",type="DHCPDISCOVER",giaddr="0.0.0.0"}': 2,
      'dhcp_total{op="send",type="DHCPACK",giaddr="0.0.0.0"}': 1,
      'aglet_dhcp_requests_total{family="ipv4",type="DISCOVER",outcome="unknown-machine"}': 1,
      'discover_total{from="dhcp"}': 3,
      'jobs_total{from="http",op="file"}': 2,
      'jobs_duration_seconds_count{from="tftp",op="read"}': 1,
      'jobs_in_progress{from="http",op="file"}': 0,
      'aglet_tftp_transfers_total{outcome="sent"}': 1,
      aglet_tftp_sent_bytes_total: 300,
      'http_server_requests_total{method="GET",status_code="404"}': 1,
      'http_server_request_duration_seconds_count{route="script",method="GET",status_code="200"}': 1,
      aglet_boots_total: 1,
      aglet_boot_duration_seconds_count: 1,
      'aglet_machines{state="handed-over"}': 1,
      'aglet_store_records{kind="file"}': 1,
      'aglet_malformed_packets_total{service="dhcp"}': 1,
      'aglet_malformed_packets_total{service="tftp"}': 1,
      aglet_syslog_messages_total: 1,
    })
  const samples = await scrape(aglet)
  expect(samples.aglet_tftp_retransmissions_total).toBeGreaterThan(0)
  expect(samples['discover_duration_seconds_sum{from="dhcp"}']).toBeGreaterThan(0)
  expect(Object.keys(samples).join()).not.toMatch(/52.?54/)
})

test('bad records are counted, and a stale store stays ready', async () => {
  const record = (mac, fields) => `"${mac}": ${JSON.stringify(fields)}\n`
  const hardware = record(MAC, NODE) + record('02:00:00:00:00:02', { ipAddress: 'nonsense' })
  const files = { 'fleet/a.yaml': hardware, 'fleet/b.yaml': record(MAC, NODE) }
  const aglet = await startAglet(['--backend-file-path=fleet'], { files })
  const stale = 'aglet_store_stale_seconds{kind="file"}'
  expect(await scrape(aglet)).toMatchObject({
    'aglet_store_bad_records{kind="file"}': 2,
    [stale]: 0,
  })
  const path = join(aglet.folder, 'fleet/a.yaml')
  const good = readFileSync(path)
  writeFileSync(path, '{[')
  await expect.poll(async () => (await scrape(aglet))[stale]).toBeGreaterThan(0)
  expect(await status(aglet, '/readyz')).toBe(200)
  writeFileSync(path, good)
  await expect.poll(async () => (await scrape(aglet))[stale]).toBe(0)
})

test('it is alive at once, ready when the store has loaded, and not while it stops', async () => {
  const api = await fakeApi()
  const flags = [`--backend-kube-api=${api.url}`, '--ipxe-bin-dir=bin', '--tftp-timeout=1m']
  const aglet = await startAglet([...flags, '--shutdown-timeout=1m'], {
    files: { 'bin/a.kpxe': 'x' },
  })
  const health = async () => [await status(aglet, '/healthz'), await status(aglet, '/readyz')]
  expect([await health(), (await scrape(aglet)).aglet_ready]).toEqual([[200, 503], 0])
  ;(await api.next()).page([stored(1)])
  await expect.poll(health).toEqual([200, 200])
  const client = await udpClient()
  client.send(readRequest('a.kpxe'), aglet.ports.tftp)
  await client.next()
  aglet.child.kill('SIGTERM')
  await expect.poll(health).toEqual([200, 503])
})

test('log lines that a stuck reader costs are counted', async () => {
  const aglet = await startAglet()
  aglet.child.stdout.pause()
  // A request that succeeds, since the lines of a repeated fault are left out before they queue.
  const path = `/ipxe/${'x'.repeat(15_000)}/autoexec.ipxe`
  for (let count = 0; count < 400; count++) await (await aglet.http(path)).text()
  expect((await scrape(aglet)).aglet_dropped_log_lines_total).toBeGreaterThan(0)
  aglet.child.stdout.resume()
})

test('forged relay addresses make only so many series', () => {
  const metrics = new TrafficMetrics()
  for (let index = 0; index < 1000; index++)
    metrics.count(offer({ relay: `10.0.${index >> 8}.${index & 255}` }))
  const other = 'dhcp_total{op="recv",type="DHCPDISCOVER",giaddr="other"}'
  expect(samplesIn(metrics.text())[other]).toBe(1000 - MAX_RELAYS)
})

test("a DHCPv6 REQUEST is counted apart, and not under Smee's names", () => {
  const metrics = new TrafficMetrics()
  for (const family of [undefined, 6, 6]) metrics.count(offer({ request: 'REQUEST', family }))
  expect(samplesIn(metrics.text())).toMatchObject({
    'aglet_dhcp_requests_total{family="ipv4",type="REQUEST",outcome="answered"}': 1,
    'aglet_dhcp_requests_total{family="ipv6",type="REQUEST",outcome="answered"}': 2,
    'dhcp_total{op="recv",type="DHCPREQUEST",giaddr="0.0.0.0"}': 1,
    'jobs_total{from="dhcp",op="DHCPREQUEST"}': 1,
  })
})

test('labels are escaped, and buckets add up', () => {
  const counter = new Counter('a_total', 'A.', ['name'])
  counter.of('"\\\n').value++
  expect(counter.text()).toContain('a_total{name="\\"\\\\\\n"} 1\n')
  const histogram = new Histogram('b', 'B.', [], [1, 2])
  for (const value of [1, 1.5, 9]) histogram.of().observe(value)
  expect(Object.values(samplesIn(histogram.text()))).toEqual([1, 2, 3, 11.5, 3])
})

test('each pool has its size and its use', async () => {
  const networks = { lab: { address: '127.0.0.0/24', assignmentRange: '127.0.0.100-127.0.0.109' } }
  const files = { 'hardware.yaml': { [MAC]: NODE }, 'aglet.yaml': { networks } }
  const aglet = await startAglet(['--config=aglet.yaml', '--state-dir=state'], { files })
  const mac = '02:00:00:00:00:99'
  const { yiaddr, serverId } = await aglet.dhcp({ mac })
  await aglet.dhcp({ mac, type: 'REQUEST', options: { 50: ip(yiaddr), 54: ip(serverId) } })
  expect(await scrape(aglet)).toMatchObject({
    'aglet_pool_addresses{network="lab",family="ipv4"}': 10,
    'aglet_pool_leased_addresses{network="lab",family="ipv4"}': 1,
  })
})

test('a stranger that gets an address and nothing to boot is no boot', async () => {
  const aglet = await startSite()
  expect(await aglet.lease(STRANGER)).toMatchObject({ type: 'ACK', file: '' })
  await aglet.lease()
  expect(await scrape(aglet)).toMatchObject({ aglet_boots_total: 1 })
})
