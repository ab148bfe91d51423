import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, test } from 'vitest'
import { destinationOf } from '../../src/telemetry/traces/destination.ts'
import { runAglet, startAglet, udpClient } from '../support/aglet.js'
import { startCollector } from '../support/collector.js'
import { MAC, NODE } from '../support/context.js'
import { dhcpPacket, hex, parseDhcp, pxe } from '../support/dhcp-packets.js'
import { ack, readRequest } from '../support/tftp-packets.js'

const files = { 'hardware.yaml': { [MAC]: NODE }, 'bin/undionly.kpxe': 'iPXE' }
const start = (flags, env) =>
  startAglet(['--ipxe-bin-dir=bin', '--osie-url=http://user:s3cret@files', ...flags], {
    files,
    env: { OTEL_BSP_SCHEDULE_DELAY: '50', ...env },
  })

async function fetchByTftp(aglet, file) {
  const client = await udpClient()
  client.send(readRequest(file), aglet.ports.tftp)
  await client.next()
  client.send(ack(1), aglet.ports.tftp)
  await aglet.waitFor(`TFTP sent ${file}`)
}

/** Resolves with the lease. */
async function boot(aglet) {
  await aglet.dhcp({ options: pxe(0) })
  const lease = await aglet.dhcp({ type: 'REQUEST', options: pxe(0) })
  await fetchByTftp(aglet, `${MAC}/${lease.file}`)
  expect(await aglet.script()).toContain('#!ipxe')
  return lease
}

test.each([
  ["Smee's flag", 'grpc', (at) => [['-otel-endpoint', at]], { type: 'grpc' }],
  [
    'the variable',
    'http',
    (at) => [[], { OTEL_EXPORTER_OTLP_ENDPOINT: `http://${at}` }],
    { type: 'application/x-protobuf', path: '/v1/traces' },
  ],
  [
    'a URL and JSON',
    'http',
    (at) => [[`--otel-endpoint=http://${at}/in`], { OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json' }],
    { type: 'application/json', path: '/in' },
  ],
])('with %s a boot is one trace, which its lease names', async (_name, kind, setUp, via) => {
  const collector = await startCollector(kind)
  const [flags, env] = setUp(collector.address)
  const aglet = await start(flags, { ...env, OTEL_EXPORTER_OTLP_HEADERS: 'tenant=lab' })
  const lease = await boot(aglet)
  await aglet.waitFor('auto.ipxe 200')
  expect(await aglet.stop('SIGTERM')).toBe(0)

  const spans = await collector.spansUpTo('boot')
  const root = spans.at(-1)
  expect(spans.map(({ name, trace, parent }) => [name, trace, parent])).toEqual([
    ...['DHCP DISCOVER', 'DHCP REQUEST', 'TFTP loader', 'HTTP script'].map((name) => [
      name,
      root.trace,
      root.id,
    ]),
    ['boot', root.trace, undefined],
  ])
  expect(root).toMatchObject({
    via: { ...via, tenant: 'lab' },
    resource: { 'service.name': 'aglet' },
    attributes: { 'aglet.mac': MAC, 'aglet.state': 'handed-over' },
  })
  expect(lease.file).toBe(`undionly.kpxe-00-${root.trace}-${root.id}-01`)
  expect(lease.options[43]).toEqual(hex(`451a 00 ${root.trace} ${root.id} 01 ff`))
  expect(collector.output).not.toContain('s3cret')
})

test("a file name from another server's lease leads into that server's trace", async () => {
  const collector = await startCollector('grpc')
  const aglet = await start([`--otel-endpoint=${collector.address}`], { OTEL_SERVICE_NAME: 'edge' })
  const [trace, parent] = ['ab'.repeat(16), 'cd'.repeat(8)]
  await fetchByTftp(aglet, `undionly.kpxe-00-${trace}-${parent}-01`)
  await fetchByTftp(aglet, `${MAC}/undionly.kpxe-00-${trace}-${parent}-01`)
  await aglet.script()
  const spans = await collector.spansUpTo('boot')
  expect(spans).toMatchObject([
    { name: 'TFTP loader', trace, parent },
    { name: 'TFTP loader', trace, parent: spans[3].id },
    { name: 'HTTP script', trace, parent: spans[3].id },
    { name: 'boot', trace, parent, resource: { 'service.name': 'edge' } },
  ])
})

test('a stall fails its trace, the next boot has its own, and a plain lease has none', async () => {
  const collector = await startCollector('grpc')
  const aglet = await start([`--otel-endpoint=${collector.address}`, '--stall-timeout=1s'])
  await aglet.dhcp({})
  await aglet.dhcp({ type: 'REQUEST' })
  await aglet.dhcp({ options: pxe(0) })
  await aglet.dhcp({ type: 'REQUEST', options: pxe(0) })
  const spans = await collector.spansUpTo('boot')
  expect(spans[0].attributes['aglet.summary']).toContain('undionly.kpxe')
  const error = 'it has a lease, but sent no TFTP request'
  expect(spans.slice(-2)).toMatchObject([{ name: 'no-loader-request', error }, { error }])
  expect((await boot(aglet)).file).not.toContain(spans[0].trace)
})

test('a boot that is not sampled says so in its lease', async () => {
  const collector = await startCollector('grpc')
  const aglet = await start([`--otel-endpoint=${collector.address}`], {
    OTEL_TRACES_SAMPLER: 'always_off',
  })
  expect((await boot(aglet)).file).toMatch(/-00$/)
})

describe.each(['', 'http://'])('a dead collector at %sHOST:PORT', (scheme) => {
  test('that hangs holds up neither a boot nor the exit', async () => {
    const collector = await startCollector('silent')
    const hour = '3600000'
    const forEver = { OTEL_EXPORTER_OTLP_TIMEOUT: hour, OTEL_BSP_EXPORT_TIMEOUT: hour }
    const aglet = await start([`--otel-endpoint=${scheme}${collector.address}`], forEver)
    await boot(aglet)
    await collector.waitFor('holding a connection')
    await boot(aglet)
    expect(await aglet.stop('SIGTERM')).toBe(0)
  })

  test('that is gone is logged and counted', async () => {
    const collector = await startCollector('silent')
    const flag = `--otel-endpoint=${scheme}${collector.address}`
    const aglet = await start([flag], { OTEL_EXPORTER_OTLP_TIMEOUT: '500' })
    await collector.stop()
    await boot(aglet)
    await aglet.waitFor('traces did not reach')
    const metrics = await (await aglet.http('/metrics')).text()
    expect(metrics).toMatch(/^aglet_failed_trace_exports_total [1-9]/m)
  })
})

test.each([
  [{}, {}, undefined],
  [{ endpoint: 'c:4317' }, {}, { protocol: 'grpc', url: 'http://c:4317' }],
  [{ endpoint: 'c:4317', insecure: false }, {}, { protocol: 'grpc', url: 'https://c:4317' }],
  [{ endpoint: 'https://c' }, {}, { protocol: 'http/protobuf', url: 'https://c/v1/traces' }],
  [
    { endpoint: 'c:1' },
    { OTEL_EXPORTER_OTLP_ENDPOINT: 'http://d' },
    { protocol: 'grpc', url: 'http://c:1' },
  ],
  [{ endpoint: 'c:1' }, { OTEL_SDK_DISABLED: 'TRUE' }, undefined],
  [
    {},
    { OTEL_EXPORTER_OTLP_ENDPOINT: 'http://c/otlp/' },
    { protocol: 'http/protobuf', url: 'http://c/otlp/v1/traces' },
  ],
  [
    {},
    { OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: 'http://c/' },
    { protocol: 'http/protobuf', url: 'http://c/' },
  ],
  [
    {},
    { OTEL_EXPORTER_OTLP_ENDPOINT: 'http://c:1', OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' },
    { protocol: 'grpc', url: 'http://c:1' },
  ],
  [
    {},
    { OTEL_EXPORTER_OTLP_ENDPOINT: 'c:1', OTEL_EXPORTER_OTLP_INSECURE: 'false' },
    { protocol: 'grpc', url: 'https://c:1' },
  ],
  [{}, { OTEL_EXPORTER_OTLP_ENDPOINT: 'http://c', OTEL_TRACES_EXPORTER: 'none' }, undefined],
  [{}, { OTEL_TRACES_EXPORTER: 'console' }, {}],
])('%j with %j sends to %j', (flags, environment, destination) => {
  expect(destinationOf({ insecure: true, ...flags }, environment)).toEqual(destination)
})

test.each([
  ['--otel-endpoint=a b:c', {}, /--otel-endpoint: .* Write HOST:PORT/],
  ['--otel-endpoint=127.0.0.1:1', { OTEL_EXPORTER_OTLP_PROTOCOL: 'udp' }, /Choose one of: grpc/],
])('%s with %j is refused', async (flag, env, words) => {
  const { status, output } = await runAglet([flag], { env })
  expect([status, output]).toEqual([2, expect.stringMatching(words)])
})

test('a REQUEST that is read together with its DISCOVER names the trace', async () => {
  const collector = await startCollector('grpc')
  const aglet = await start(['-otel-endpoint', collector.address])
  const client = await udpClient()
  aglet.child.kill('SIGSTOP')
  for (const type of ['DISCOVER', 'REQUEST'])
    client.send(dhcpPacket({ mac: MAC, type, options: pxe(0) }), aglet.ports.dhcp)
  await sleep(50)
  aglet.child.kill('SIGCONT')
  await client.next()
  expect(parseDhcp((await client.next()).data).file).toMatch(/^undionly.kpxe-00-\w{32}-\w{16}-01$/)
})
