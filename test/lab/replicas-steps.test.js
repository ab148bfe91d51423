import { join } from 'node:path'
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest'
import { Cluster } from '../../scripts/lab/kubernetes.js'
import { Lab } from '../../scripts/lab/lab.js'
import { dhcpPacket, hex, ip, parseDhcp, pxe } from '../support/dhcp-packets.js'
import { duidOf, iaNa, message6, parse6, relayed } from '../support/dhcp6-packets.js'
import { hardware, macOf } from '../support/kubernetes.js'
import { host6, lease6 } from './ipv6-support.js'
import { command } from './pool-support.js'
import { curl, startReplica, udpOn } from './replicas-support.js'

// Each step of a boot goes to another replica than the last. Neither hears anything from its watch, so
// whatever it knows of the other's work, it has gone and asked for.

const [A, B] = ['192.0.2.1', '192.0.2.3']
const [A6, B6] = ['2001:db8:1::1', '2001:db8:1::3']
const API = '192.0.2.2'
const SHARED = '198.51.100.1'
const [RELAY, RELAY6] = ['10.0.0.1', '2001:db8:2::1']
const RECORDED = { mac: macOf(1), address: '10.0.0.10' }
const DEAF_PROXY = join(import.meta.dirname, '../../scripts/lab/kubernetes-deaf-proxy.js')

const VETERAN = { mac: '52:54:00:00:00:99', address: '10.0.8.160', address6: '2001:db8:2::1a7c' }
const OLD_LEASE = `{"network":"hall","mac":"${VETERAN.mac}","expires":"2999-01-01T00:00:00.000Z"}`
/** As version 0.1.0 wrote it, before there were notes, and before a lease named its DHCPv6 client. */
const OLD_STATE = [
  ['installed', '30', { '52-54-00-00-00-99': '{"profile":"debian"}' }],
  ['leases', '10.0.8.0', { [VETERAN.address]: OLD_LEASE }],
  ['leases', '20010db8000200000000000000001a00', { '2001-db8-2--1a7c': OLD_LEASE }],
]

const install = (name) => ({
  kernel: 'kernel',
  cmdline: 'done={{ phoneHomeUrl }}',
  files: { 'user-data': `${name}.txt` },
})
const SITE = {
  'asset-dir': 'assets',
  'public-ipv4': SHARED,
  'public-ipv6': '2001:db8:53::1',
  networks: {
    lan: { ipv6: { address: '2001:db8:1::/64', assignmentRange: '2001:db8:1::1000/116' } },
    hall: {
      address: '10.0.0.0/16',
      assignmentRange: '10.0.1.0-10.0.9.255',
      ipv6: { address: '2001:db8:2::/64', assignmentRange: '2001:db8:2::1000/116' },
    },
    storage: { address: '203.0.113.0/24', assignmentRange: '203.0.113.10-200' },
  },
  profiles: {
    choose: { match: {}, menu: { entries: ['debian', 'rescue'] } },
    debian: { ...install('debian'), once: true },
    rescue: install('rescue'),
    pi: { match: { firmware: 'raspberry-pi' }, kernel: 'kernel', cmdline: 'on={{ firmware }}' },
  },
}

let lab, network, hosts, apiHost, cluster, hall, relay, relay6, replicas
let ports = 7000

beforeEach(({ onTestFailed }) =>
  onTestFailed(() => replicas.forEach(({ output }) => console.log(output.slice(-3000)))),
)

async function deafProxy() {
  const port = ports++
  const proxy = apiHost.start([process.execPath, DEAF_PROXY, String(port), cluster.url])
  await proxy.waitFor('listening')
  return Object.assign(proxy, { url: `https://${API}:${port}` })
}

/** Replaces the pair that is running. */
async function startPair(...flags) {
  await Promise.all(replicas?.map((replica) => replica.stop()) ?? [])
  replicas = await Promise.all(
    hosts.map(async (host) => {
      const proxy = await deafProxy()
      return Object.assign(await startReplica(host, proxy.url, flags), { proxy })
    }),
  )
}

beforeAll(async () => {
  lab = await Lab.create()
  network = lab.network('lan')
  const on = (...addresses) => host6(lab, { eth0: { network, addresses } })
  hosts = [await on(`${A}/24`, `${A6}/64`), await on(`${B}/24`, `${B6}/64`)]
  hall = await on('192.0.2.4/24', '2001:db8:1::4/64')
  // It speaks for the relay and for every machine behind that.
  hall.ip('route add local 10.0.0.0/16 dev lo', `address add ${RELAY6}/128 dev lo`)
  hall.ip('address add 203.0.113.1/32 dev lo')
  for (const host of hosts) {
    host.ip('route add 10.0.0.0/16 via 192.0.2.4', 'route add 203.0.113.0/24 via 192.0.2.4')
    host.ip('route add 2001:db8:2::/64 via 2001:db8:1::4')
  }
  apiHost = await on(`${API}/24`)
  cluster = await Cluster.start(apiHost, API)
  await cluster.installCrd()
  await cluster.create(
    hardware(1, { dhcp: { ip: { address: RECORDED.address, netmask: '255.255.0.0' } } }),
  )
  for (const [table, part, data] of OLD_STATE) {
    const labels = { 'aglet/state': table, 'aglet/format': '1' }
    const metadata = { name: `aglet-${table}-${part}`, labels }
    await cluster.request('POST', '/api/v1/namespaces/default/configmaps', { metadata, data })
  }
  lab.write('kernel', 'the kernel')
  for (const name of ['debian', 'rescue']) lab.write(`${name}.txt`, `${name} on {{ arch }}`)
  lab.write('assets/start4.elf', 'the firmware')
  lab.write('site.yaml', SITE)
  relay = udpOn(hall, RELAY, 67)
  relay6 = udpOn(hall, RELAY6, 547)
  await startPair('--config=site.yaml')
})
afterAll(() => lab?.close())

const packet = (fields) => dhcpPacket({ giaddr: RELAY, ...fields })
const dhcp = async (to, fields) => parseDhcp(await relay.ask(to, packet(fields)))
const dhcp6 = async (to, mac, fields) =>
  parse6(
    await relay6.ask(to, relayed(message6({ duid: duidOf(mac), ...fields }), { link: RELAY6 })),
  )
const asking = (mac, address, options) => ({
  type: 'REQUEST',
  mac,
  options: { 50: ip(address), 54: ip(SHARED), ...options },
})
const verdict = async (to, mac, address) => (await dhcp(to, asking(mac, address))).type
const get = (to, from, path, ...flags) =>
  curl(hall, '--interface', from, ...flags, `http://${to}:8080${path}`)
const storedIn = async (namespace) =>
  JSON.parse(await cluster.request('GET', `/api/v1/namespaces/${namespace}/configmaps`)).items.map(
    ({ data = {} }) => data,
  )
async function isLeased(address) {
  const key = address.replaceAll(':', '-')
  const row = (await storedIn('default')).find((data) => key in data)[key]
  return Date.parse(JSON.parse(row).expires) > Date.now()
}
const chosen = (mac, choice) => `/${mac}/auto.ipxe?platform=efi&arch=arm64&choice=${choice}`

test('an offer, its lease, the script, the kernel, the user data and the report', async () => {
  const mac = macOf(10)
  const { yiaddr: own } = await dhcp(B, { mac })
  expect((await dhcp(A, { mac })).yiaddr).toBe(own)
  expect(await verdict(A, mac, own)).toBe('ACK')
  const script = await get(B, own, chosen(mac, 'debian'))
  expect(await get(A, own, /:8080(\/\S+kernel)/.exec(script)[1])).toBe('the kernel')
  expect(await get(A, own, '/nocloud/user-data')).toBe('debian on arm64')
  expect(await get(A, own, '/phone-home')).toBe('ok\n')
  expect(await get(B, own, chosen(mac, 'debian'))).toContain('has been installed')

  const flags = ['--state=kubernetes', `--backend-kube-config=${hosts[0].pid}.kubeconfig`]
  await command(hosts[0], 'reset', mac, ...flags)
  expect(await get(B, own, chosen(mac, 'debian'))).toBe(script)
  expect(await dhcp(B, { type: 'REQUEST', mac, ciaddr: own })).toMatchObject({ yiaddr: own })
})

test('metadata is found by an address that the other replica leased', async () => {
  expect(await verdict(A, macOf(11), '10.0.2.11')).toBe('ACK')
  expect(await get(B, '10.0.2.11', '/2009-04-04/meta-data/local-ipv4')).toBe('10.0.2.11')
})

test('both give one verdict, whatever either has offered or last heard', async () => {
  const [first, second, address] = [macOf(12), macOf(13), '10.0.3.12']
  expect((await dhcp(B, { mac: second, options: { 50: ip(address) } })).yiaddr).toBe(address)
  for (const to of [B, A]) expect(await verdict(to, first, address)).toBe('ACK')
  for (const to of [B, A]) expect(await verdict(to, second, address)).toBe('NAK')

  relay.send(A, packet({ type: 'RELEASE', mac: first, ciaddr: address }))
  await expect.poll(() => verdict(B, second, address)).toBe('ACK')
  expect(await verdict(A, second, address)).toBe('ACK')
})

test('a machine does not get a second address from a replica that missed its first', async () => {
  expect(await verdict(A, macOf(14), '10.0.4.1')).toBe('ACK')
  expect(await verdict(B, macOf(14), '10.0.4.2')).toBe('NAK')
  expect((await dhcp(B, { mac: macOf(14) })).yiaddr).toBe('10.0.4.1')
})

test("a Raspberry Pi's files follow from what it told the other replica", async () => {
  const id = Buffer.concat([Buffer.from('\0RPi4'), hex('1431c000 00000001 4d3c2b1a')])
  await dhcp(A, asking(macOf(15), '10.0.5.15', { ...pxe(0), 97: id }))
  const tftp = (name) => curl(hall, '--interface', '10.0.5.15', `tftp://${B}/1a2b3c4d/${name}`)
  expect(await tftp('cmdline.txt')).toContain('on=raspberry-pi')
  expect(await tftp('aglet-kernel')).toBe('the kernel')
})

test("DHCPv6: one server id, one lease, and EDK2's early Release frees nothing", async () => {
  const mac = macOf(16)
  const ask = (to, fields) => dhcp6(to, mac, fields)
  const { serverId, address } = await ask(A6, {})
  const client = (type, id) => ({ type, serverId, ias: [iaNa(id, address)] })
  expect(await ask(B6, client('REQUEST', 1))).toMatchObject({ type: 'REPLY', serverId, address })
  hall.ip(`address add ${address}/128 dev lo`)
  expect(await get(`[${A6}]`, address, chosen(mac, 'rescue'))).toContain(
    '[2001:db8:53::1]:8080/files',
  )
  expect((await ask(A6, client('REQUEST', 2))).address).toBe(address)

  expect((await ask(B6, client('RELEASE', 1))).status).toBe('Success')
  expect(await isLeased(address)).toBe(true)
  expect((await ask(B6, client('RENEW', 2))).address).toBe(address)
  await ask(B6, client('RELEASE', 2))
  expect(await isLeased(address)).toBe(false)
})

test("an earlier version's leases and marks hold", async () => {
  const { mac, address, address6 } = VETERAN
  expect((await dhcp(A, { mac })).yiaddr).toBe(address)
  expect(await get(B, address, chosen(mac, 'debian'))).toContain('has been installed')
  expect(await get(B, address, '/nocloud/user-data')).toContain('debian on')
  const { serverId, address: offered } = await dhcp6(A6, mac, {})
  expect(offered).toBe(address6)
  await dhcp6(B6, mac, { type: 'RELEASE', serverId, ias: [iaNa(1, address6)] })
  expect(await isLeased(address6)).toBe(false)
})

test('dhclient -6 on the link of both gets one address, from both', async () => {
  const mac = macOf(17)
  const { new_ip6_address: address } = await lease6(await host6(lab, { eth0: { network, mac } }))
  for (const replica of replicas) {
    const replies = () =>
      replica.logs.filter((line) => line.mac === mac && / with REPLY/.test(line.msg))
    await expect
      .poll(() => [...new Set(replies().map((line) => line.ipAddress))])
      .toEqual([address])
  }
})

test('a replica that is cut off says so, sends no NAK and starts no install', async () => {
  const [mac, own] = [macOf(18), '10.0.6.18']
  for (const to of [A, B]) expect(await verdict(to, mac, own)).toBe('ACK')
  expect(await verdict(B, RECORDED.mac, '10.0.0.11')).toBe('NAK')
  await replicas[1].proxy.stop()
  for (const what of ['state', 'store']) await replicas[1].waitFor(`The ${what} is stale`)

  expect(await get(B, own, '/readyz', '-i')).toMatch(/200 OK.*aglet-stale: true/s)
  expect(await get(A, own, '/readyz', '-i')).not.toContain('aglet-stale')
  expect(await get(B, own, chosen(mac, 'debian'))).toContain('cannot be looked up now')
  expect(await get(B, own, chosen(mac, 'rescue'))).toContain('--name kernel')
  relay.send(B, packet(asking(RECORDED.mac, '10.0.0.11')))
  relay.send(B, packet(asking(macOf(19), own)))
  await replicas[1].waitFor('cannot be read to make sure')
  // Had either been answered, that would be the next reply.
  expect(await verdict(B, RECORDED.mac, RECORDED.address)).toBe('ACK')
})

test("a port has one address, even where the other replica's choice would differ", async () => {
  const ports = [{ name: 'lan', networks: [{ vlan: 100, network: 'storage' }] }]
  lab.write('ports.yaml', { [RECORDED.mac]: { ipAddress: RECORDED.address, ports } })
  await startPair('--config=site.yaml', '--backend-file-path=ports.yaml')
  const addressAt = async (to) =>
    /203\.0\.113\.\d+/.exec(await get(to, RECORDED.address, '/nocloud/network-config'))[0]
  const address = await addressAt(A)
  const storage = udpOn(hall, '203.0.113.1', 67)
  const wish = packet({ mac: macOf(20), giaddr: '203.0.113.1', options: { 50: ip(address) } })
  expect(parseDhcp(await storage.ask(B, wish)).yiaddr).toBe(address)
  expect(await addressAt(B)).toBe(address)
})

test("the other replica's offer is told from a rival server's", async () => {
  lab.write('apart.yaml', { networks: SITE.networks })
  await cluster.addNamespace('apart')
  await startPair('--config=apart.yaml', '--state-namespace=apart')
  const macs = [40, 41, 42, 43].map(macOf)
  const { yiaddr } = await dhcp(B, { mac: macs[0] })
  const { serverId } = await dhcp6(B6, macs[1], {})
  const taking6 = (mac, id) =>
    relayed(message6({ duid: duidOf(mac), type: 'REQUEST', serverId: id }), { link: RELAY6 })
  relay.send(A, packet(asking(macs[0], yiaddr, { 54: ip(B) })))
  relay6.send(A6, taking6(macs[1], serverId))
  relay.send(A, packet(asking(macs[2], yiaddr, { 54: ip('192.0.2.77') })))
  relay6.send(A6, taking6(macs[3], duidOf(macOf(44))))
  const outcomeOf = (mac) => replicas[0].logs.find((line) => line.mac === mac)?.outcome
  await expect
    .poll(() => macs.map(outcomeOf))
    .toEqual(['other-replica', 'other-replica', 'other-server', 'other-server'])
})

test('the DHCP that a large store rehearses at start leaves no note', async () => {
  const records = Array.from({ length: 300 }, (_, index) => {
    const ipAddress = `10.0.${30 + (index >> 7)}.${10 + (index % 128)}`
    return [macOf(0x2000 + index), { ipAddress, netboot: { allowPxe: true } }]
  })
  lab.write('crowd.yaml', Object.fromEntries(records))
  await cluster.addNamespace('crowd')
  // In this mode each REQUEST leaves one, and they are stored in order.
  const flags = ['--dhcp-mode=proxy', '--backend-file-path=crowd.yaml', '--state-namespace=crowd']
  await startPair('--config=site.yaml', ...flags)
  const addresses = ['10.0.7.22', '10.0.7.23']
  relay.send(A, packet(asking(macOf(22), addresses[0])))
  relay.send(B, packet(asking(macOf(23), addresses[1])))
  const stored = async () => (await storedIn('crowd')).flatMap(Object.keys).sort()
  await expect.poll(stored).toEqual(addresses)
})

test("beside another lease server, a boot API's script, its kernel and the report", async () => {
  const [mac, own] = [macOf(21), '10.0.20.21']
  lab.write(`www/v1/boot/${mac}`, { kernel: '/kernel' })
  lab.write('www/kernel', "the API's kernel")
  const api = apiHost.start(['busybox', 'httpd', '-f', '-p', '8000', '-h', 'www'])
  onTestFinished(() => api.stop())
  await startPair('api', `http://${API}:8000`, '--port=8080')

  relay.send(A, packet(asking(mac, own, { 54: ip('192.0.2.99') })))
  const script = await get(A, own, `/${mac}/auto.ipxe`)
  expect(await get(B, own, /:8080(\/\S+kernel)/.exec(script)[1])).toBe("the API's kernel")
  await expect.poll(() => get(B, own, '/phone-home')).toBe('ok\n')
})
