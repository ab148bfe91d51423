import { appendFileSync, existsSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { runAglet, startAglet, udpClient } from '../support/aglet.js'
import { MAC, read } from '../support/context.js'
import { dhcpPacket, ip, parseDhcp, pxe, tlv } from '../support/dhcp-packets.js'
import { macOf } from '../support/kubernetes.js'

const [ANN, BOB] = [11, 12].map(macOf)
const CONFIG = '--config=aglet.yaml'

async function start(flags = []) {
  const lab = { address: '192.0.2.0/24', gateway: '192.0.2.1', assignmentRange: '192.0.2.100/32' }
  const files = {
    'hardware.yaml': `'${MAC}':\n  ipAddress: 192.0.2.10\n`,
    'aglet.yaml': { networks: { lab }, profiles: { all: { match: {}, script: 'echo hello' } } },
  }
  const aglet = await startAglet([CONFIG, ...flags], { files })
  const run = (...args) => runAglet([...args, CONFIG], { cwd: aglet.folder })
  const json = async (...args) => JSON.parse((await run(...args, '--json')).output)
  const lease = (mac, options) =>
    aglet.dhcp({ type: 'REQUEST', mac, options: { 50: ip('192.0.2.100'), ...options } })
  return { aglet, run, json, lease }
}

test('reservations, offers and the commands create no state', async () => {
  const { aglet, run, json } = await start()
  await aglet.dhcp({ type: 'REQUEST', options: pxe(7) })
  await aglet.dhcp({ mac: ANN })
  expect((await run('leases')).output).toMatch(/no leases in \S*state\./)
  expect(await json('discovered')).toEqual({ machines: [] })
  await aglet.stop('SIGTERM')
  expect(existsSync(join(aglet.folder, 'state'))).toBe(false)
})

test('a lease is listed, and released under the running daemon', async () => {
  const { run, json, lease } = await start()
  await lease(ANN, { 12: 'laptop' })
  const [heading, row] = (await run('leases')).output.split('\n')
  expect(heading).toBe('ADDRESS      HOLDER             HOSTNAME  NETWORK  STATUS  EXPIRES')
  expect(row).toMatch(`192.0.2.100  ${ANN}  laptop    lab      leased  20`)
  expect(await json('leases', 'list')).toMatchObject({
    leases: [{ address: '192.0.2.100', mac: ANN, status: 'leased' }],
    pools: [{ network: 'lab', family: 4, size: 1, used: 1 }],
  })
  expect((await run('leases', 'release', ANN, BOB)).status).toBe(1)
  expect((await lease(BOB)).type).toBe('NAK')
  expect((await json('leases', 'release', ANN.toUpperCase())).released).toHaveLength(1)
  expect((await lease(BOB)).type).toBe('ACK')
})

test('a discovered machine becomes a record in either form, whatever it calls itself', async () => {
  const { aglet, run, json, lease } = await start()
  await lease(ANN, { ...pxe(7), 82: tlv({ 1: 'Gi1/0/7', 2: [0, 1] }) })
  const serial = `S1\n'${BOB}': {}\u009b\u001b[2J`
  await aglet.http(
    `/${ANN}/auto.ipxe?platform=efi&product=R640&serial=${encodeURIComponent(serial)}`,
  )
  const machines = async () => (await json('discovered')).machines
  await expect.poll(machines).toMatchObject([
    {
      mac: ANN,
      arch: 'x86_64',
      firmware: 'x86_64 UEFI',
      uuid: '04030201-0605-0807-090a-0b0c0d0e0f10',
      circuitId: 'Gi1/0/7',
      remoteId: '00:01',
      product: 'R640',
      serial,
    },
  ])
  const [smee, manifest, table] = await Promise.all([
    run('discovered', '--yaml'),
    run('discovered', ANN, '--yaml', '--format=kubernetes'),
    run('discovered'),
  ])
  for (const { output } of [smee, manifest]) {
    const { records, problems } = read(output, 'hardware.yaml', [
      { address: { address: '192.0.2.0', mask: '255.255.255.0' } },
    ])
    expect(problems).toEqual([])
    expect(records).toMatchObject([
      { mac: ANN, ipAddress: '192.0.2.100', netboot: { allowPxe: true } },
    ])
  }
  expect(manifest.output).toContain('kind: Hardware')
  expect(table.output.trimEnd().split('\n')).toHaveLength(2)
  expect(smee.output + table.output).not.toMatch(/[^\n -~]/)

  appendFileSync(join(aglet.folder, 'hardware.yaml'), smee.output)
  await expect.poll(machines).toEqual([])
})

test('a flood stays within the limit, and spares a machine that ran iPXE', async () => {
  const { aglet, run, json } = await start(['--dhcp-mode=auto-proxy', '--discovery-limit=5'])
  await aglet.http(`/${ANN}/auto.ipxe?platform=efi&serial=S1`)
  const macs = async () => (await json('discovered')).machines.map(({ mac }) => mac)
  await expect.poll(macs).toEqual([ANN])
  for (let number = 100; number < 200; number++)
    await aglet.dhcp({ mac: macOf(number), options: pxe(7) })
  await aglet.stop('SIGTERM')
  expect(await macs()).toEqual([ANN, ...Array(4).fill(expect.any(String))])
  expect((await run('discovered', 'forget', ANN)).output).toBe(`forgot ${ANN}\n`)
  expect(await macs()).toHaveLength(4)
})

test.each([
  [['leases', 'release', 'node1'], 'neither an address nor a MAC'],
  [['discovered', 'node1'], 'is not a MAC'],
  [['discovered', '--format=csv'], 'Choose one of: smee, kubernetes'],
  [['discovered', '--json', '--yaml'], 'Choose one'],
  [['leases', '--state=kubernetes'], 'needs credentials'],
])('aglet %j says how to mend it', async (args, mend) => {
  const { status, output } = await runAglet(args)
  expect([status, output]).toEqual([2, expect.stringContaining(mend)])
})

test('"aglet boot" discovers the machines that it boots', async () => {
  const aglet = await startAglet(['boot', 'linux'], { files: { linux: 'k' } })
  await aglet.dhcp({ mac: ANN, options: pxe(7) })
  await aglet.stop('SIGTERM')
  const { output } = await runAglet(['discovered', '--json'], { cwd: aglet.folder })
  expect(JSON.parse(output).machines).toMatchObject([{ mac: ANN, firmware: 'x86_64 UEFI' }])
})

test('an ACK that is waiting for its lease still leaves on SIGTERM', async () => {
  const { aglet, json } = await start()
  const client = await udpClient()
  // The daemon wakes to the request and the signal together.
  aglet.child.kill('SIGSTOP')
  client.send(
    dhcpPacket({ type: 'REQUEST', mac: ANN, options: { 50: ip('192.0.2.100') } }),
    aglet.ports.dhcp,
  )
  await sleep(50)
  aglet.child.kill('SIGTERM')
  aglet.child.kill('SIGCONT')
  expect(await aglet.exited).toBe(0)
  expect((await json('leases')).leases).toMatchObject([{ mac: ANN }])
  const reply = await Promise.race([client.next(), sleep(1000)])
  expect(reply && parseDhcp(reply.data)).toMatchObject({ type: 'ACK', yiaddr: '192.0.2.100' })
})
