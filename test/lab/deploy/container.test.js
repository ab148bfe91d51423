import { chownSync, mkdirSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { ADDRESS6, host6, lease6, PREFIX, SERVER6 } from '../ipv6-support.js'
import { ADDRESS, MAC, SERVER, smallLab } from '../support.js'
import { startContainer } from './container.js'
import { agletImage, PROJECT } from './image.js'
import { expectBoot, isAboutBuffers, warningsOf } from './support.js'

const NOBODY = 65534
const STRANGER = '52:54:00:00:00:99'
const MANUAL = readFileSync(join(PROJECT, 'docs/deploying.md'), 'utf8')
const DOCUMENTED = [...new Set([...MANUAL.matchAll(/--cap-add (\w+)/g)].map(([, name]) => name))]
const without = (name) => DOCUMENTED.filter((other) => other !== name)

/** A site with a reservation, a pool and IPv6, so that every socket and the database are in use. */
async function site({ user = 0, ...options }) {
  const { lab, network } = await smallLab()
  const server = await host6(lab, {
    eth0: { network, addresses: [`${SERVER}/24`, `${SERVER6}/64`] },
  })
  lab.write('etc/hardware.yaml', {
    [MAC]: {
      ipAddress: ADDRESS,
      ipv6Address: ADDRESS6,
      netboot: { allowPxe: true, ipxeScript: '#!ipxe\necho reserved' },
    },
  })
  lab.write('etc/config.yaml', {
    networks: {
      lan: {
        address: '192.0.2.0/24',
        assignmentRange: '192.0.2.100-199',
        ipv6: { address: PREFIX },
      },
    },
    profiles: { strangers: { match: {}, chain: `http://${SERVER}/pooled.ipxe` } },
  })
  const state = join(lab.folder, 'volume')
  mkdirSync(state)
  chownSync(state, user, user)
  const mounts = [
    { source: join(lab.folder, 'etc'), target: '/etc/aglet', readOnly: true },
    { source: state, target: '/var/lib/aglet' },
  ]
  const image = agletImage(lab)
  const start = () => startContainer(server, image, { mounts, user, readOnly: true, ...options })
  return { lab, network, state, start, aglet: start() }
}

const effectiveBits = ({ pid }) =>
  Number.parseInt(/^CapEff:\s*(\w+)/m.exec(readFileSync(`/proc/${pid()}/status`, 'utf8'))[1], 16)

test.each([
  ['privileged', {}],
  ['as root with the documented capabilities', { capabilities: DOCUMENTED }],
  ['as another user with them', { capabilities: DOCUMENTED, user: NOBODY }],
])('%s, a container boots machines and keeps its leases', async (_name, options) => {
  const { lab, network, state, start, aglet } = await site(options)
  await aglet.ready()
  // CAP_NET_BIND_SERVICE and CAP_NET_RAW, by capabilities(7).
  if (options.capabilities) expect(effectiveBits(aglet)).toBe((1 << 10) | (1 << 13))
  expect(await aglet.checkHealth()).toMatchObject({ status: 0, output: 'the daemon is ready\n' })
  expect(await expectBoot(lab, network, MAC)).toContain('echo reserved')
  expect(await expectBoot(lab, network, STRANGER)).toContain('pooled.ipxe')
  const { new_ip6_address } = await lease6(await host6(lab, { eth0: { network, mac: MAC } }))
  expect(new_ip6_address).toBe(ADDRESS6)
  expect(aglet.output).toContain('"sockets":"native"')
  expect(warningsOf(aglet).filter((warning) => !isAboutBuffers(warning))).toEqual([])
  expect(await aglet.terminate()).toBe(0)

  expect(readdirSync(state)).toContain('state.mdb')
  const next = await start().ready()
  expect((await next.exec('aglet', 'leases')).output).toContain(STRANGER)
})

test('without NET_BIND_SERVICE it does not start, and says so as the manual does', async () => {
  const { aglet } = await site({ capabilities: without('NET_BIND_SERVICE') })
  const message = 'ports below 1024 need privileges'
  expect([await aglet.exited, aglet.output]).toEqual([1, expect.stringContaining(message)])
  expect(MANUAL).toContain(message)
})

test('without NET_RAW it warns, and machines still boot', async () => {
  const { lab, network, aglet } = await site({ capabilities: without('NET_RAW'), user: NOBODY })
  const message = 'iPXE may wait 13 s for an IPv6 router'
  expect(warningsOf(await aglet.ready())).toContainEqual(expect.stringContaining(message))
  expect(MANUAL).toContain(message)
  await expectBoot(lab, network, MAC)
})

test('without NET_RAW it cannot share the DHCP port', async () => {
  const { aglet } = await site({ capabilities: without('NET_RAW'), args: ['--dhcp-no-bind'] })
  const message = 'that needs privileges'
  expect([await aglet.exited, aglet.output]).toEqual([1, expect.stringContaining(message)])
  expect(MANUAL).toContain(message)
})

test.each([[[]], [['NET_ADMIN']]])(
  'with %j added, only NET_ADMIN lifts the limit on buffers',
  async (added) => {
    const { aglet } = await site({ capabilities: [...DOCUMENTED, ...added] })
    const clamped = Number(readFileSync('/proc/sys/net/core/rmem_max', 'utf8')) < 4 << 20
    expect(warningsOf(await aglet.ready()).some(isAboutBuffers)).toBe(clamped && added.length === 0)
  },
)

test('the health check follows flags that it cannot see, and outlives a bad edit', async () => {
  const { lab, aglet } = await site({
    capabilities: DOCUMENTED,
    args: [`--http-addr=${SERVER}`, '--http-port=80', '--dhcp-iface=eth0'],
  })
  await aglet.ready()
  await expectBoot(lab, 'lan', MAC)
  lab.write('etc/config.yaml', 'http-port: [')
  expect(await aglet.checkHealth()).toMatchObject({ status: 0 })

  process.kill(aglet.pid(), 'SIGSTOP')
  expect(await aglet.checkHealth()).toMatchObject({
    status: 1,
    output: expect.stringContaining(`http://${SERVER}/readyz (no answer in`),
  })
})
