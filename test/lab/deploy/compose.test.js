import { execFileSync } from 'node:child_process'
import { mkdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { load } from 'js-yaml'
import { expect, test } from 'vitest'
import { startCollector } from '../../support/collector.js'
import { smallLab } from '../support.js'
import { startContainer } from './container.js'
import { agletImage, busyboxImage, PROJECT } from './image.js'

const FILE = join(PROJECT, 'docker-compose.yml')
const { services, networks } = load(readFileSync(FILE, 'utf8'))
const [{ subnet, ip_range: engineRange }] = networks.boot.ipam.config

/** Gives a service its place on the network. The engine would choose an address that it does not name. */
function hostOf(lab, network, service) {
  const address = service.networks.boot?.ipv4_address ?? engineRange.split('/')[0]
  const addresses = [`${address}/${subnet.split('/')[1]}`]
  // Docker leaves checksum offload on.
  return lab.host({ eth0: { network, addresses, mac: service.mac_address, offload: true } })
}

async function up(lab, network, service, image) {
  const mounts = service.volumes.map((volume) => {
    const [name, target, mode] = volume.split(':')
    const source = join(name.startsWith('./') ? PROJECT : lab.folder, name)
    if (!name.startsWith('./')) mkdirSync(source)
    return { source, target, readOnly: mode === 'ro' }
  })
  expect(service.cap_drop).toEqual(['ALL'])
  return startContainer(await hostOf(lab, network, service), image, {
    args: service.command,
    env: service.environment,
    capabilities: service.cap_add,
    readOnly: service.read_only,
    mounts,
  })
}

/** Starts the services in their order, and resolves when the client has ended. */
async function composeUp({ daemon = {}, client = {} } = {}) {
  const { lab } = await smallLab()
  const network = lab.network('boot')
  const viewer = await hostOf(lab, network, services.traces)
  const endpoint = `${services.traces.networks.boot.ipv4_address}:4317`
  const collector = await startCollector('grpc', viewer, endpoint)
  const environment = { ...services.aglet.environment, ...daemon }
  const aglet = await up(lab, network, { ...services.aglet, environment }, agletImage(lab))
  await aglet.ready()
  expect(await aglet.checkHealth()).toMatchObject({ status: 0 })
  const machine = await up(lab, network, { ...services.client, ...client }, busyboxImage())
  await machine.exited
  return { machine, collector }
}

test('Compose accepts the file', () => {
  const names = execFileSync('docker-compose', ['--file', FILE, 'config', '--services'])
  expect(String(names).trim().split('\n').sort()).toEqual(['aglet', 'client', 'traces'])
})

test('the client does DHCP, TFTP and HTTP and exits 0, and the viewer gets one trace', async () => {
  const { machine, collector } = await composeUp()
  expect(machine.status, machine.output).toBe(0)
  expect(machine.output).toContain('leased 192.0.2.10/24')
  expect(machine.output).toContain(`${statSync(join(PROJECT, 'ipxe-bin/ipxe.efi')).size} bytes`)
  expect(machine.output).toContain('echo Booted by Aglet')
  const spans = await collector.spansUpTo('boot')
  expect(spans.map(({ name }) => name)).toEqual(
    expect.arrayContaining(['DHCP DISCOVER', 'TFTP loader', 'HTTP script']),
  )
  expect(new Set(spans.map(({ trace }) => trace)).size).toBe(1)
})

test.each([
  [
    'no DHCP server',
    { client: { mac_address: '02:00:00:00:00:99', environment: { WAIT_SECONDS: 1 } } },
  ],
  [
    'TFTP did not deliver',
    { daemon: { AGLET_TFTP_PORT: 6969 }, client: { environment: { WAIT_SECONDS: 5 } } },
  ],
  [
    'Connection refused\nThe boot failed: HTTP did not deliver',
    { daemon: { AGLET_DHCP_HTTP_IPXE_SCRIPT_PORT: 81 } },
  ],
])('the client exits 1 with %j', async (message, changes) => {
  const { machine } = await composeUp(changes)
  expect([machine.status, machine.output]).toEqual([1, expect.stringContaining(message)])
})
