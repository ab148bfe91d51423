import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { COMMAND_LINE, writeGuest } from '../../scripts/lab/guest.js'
import { Cluster } from '../../scripts/lab/kubernetes.js'
import { AGLET, Lab } from '../../scripts/lab/lab.js'
import { powerOn } from '../../scripts/lab/qemu.js'
import { missingTools } from '../../scripts/lab/tools.js'
import { duidOf, message6, parse6, relayed } from '../support/dhcp6-packets.js'
import { hardware, macOf } from '../support/kubernetes.js'
import { host6 } from './ipv6-support.js'
import { expectNoDoubles, storedLeases } from './pool-support.js'
import { curl, startReplica, udpOn } from './replicas-support.js'

const ROOT = join(import.meta.dirname, '..', '..')
const API = '192.0.2.2'
const [ANYCAST, ANYCAST6] = ['198.51.100.1', '2001:db8:53::1']
/** The last part of each replica's addresses. */
const NUMBERS = [1, 3]
const PATIENTLY = { timeout: 120_000 }
const VM = { mac: macOf(1), address: '10.0.0.10' }
const PROMPT = 'press a key for the kernel'

let lab, core, cluster

beforeAll(async () => {
  if (missingTools() !== undefined) throw new Error(missingTools())
  lab = await Lab.create()
  core = lab.network('core')
  const apiHost = await lab.host({ eth0: { network: core, addresses: [`${API}/24`] } })
  cluster = await Cluster.start(apiHost, API)
  await cluster.installCrd()
  const machine = hardware(1, { dhcp: { ip: { address: VM.address, netmask: '255.255.0.0' } } })
  machine.metadata.annotations = { 'aglet/profile': 'linux' }
  machine.spec.interfaces[0].netboot = { allowPXE: true }
  await cluster.create(machine)
  writeGuest(lab)
  lab.write('kernel', 'the kernel')
  lab.write('site.yaml', {
    'ipxe-script-patch': `prompt ${PROMPT}`,
    'ipxe-script-retries': 60,
    'ipxe-script-retry-delay': 1,
    networks: {
      hall: {
        address: '10.0.0.0/16',
        gateway: '10.0.0.1',
        assignmentRange: '10.0.16.1-10.0.31.254',
        ipv6: { address: '2001:db8:2::/64', assignmentRange: '2001:db8:2::1000/116' },
      },
    },
    profiles: {
      small: { match: {}, kernel: 'kernel' },
      linux: {
        kernel: 'www/vmlinuz-x86_64',
        initrd: 'www/initramfs-x86_64',
        cmdline: 'console=ttyS0 quiet mac={{ mac }}',
      },
    },
  })
})
afterAll(() => lab?.close())

/** Two replicas on the cluster's network, with a state of their own. `prepare` fits out each one's host. */
async function startPair(name, prepare, ...more) {
  await cluster.addNamespace(name)
  const flags = ['--config=site.yaml', `--state-namespace=${name}`]
  const pair = NUMBERS.map(async (number) => {
    const addresses = [`192.0.2.${number}/24`, `2001:db8:1::${number}/64`]
    const host = await host6(lab, { eth0: { network: core, addresses } })
    prepare(host, number)
    const replica = { host, number }
    replica.start = async () =>
      (replica.aglet = await startReplica(host, cluster.url, [...flags, ...more]))
    await replica.start()
    onTestFinished(async () => {
      await replica.aglet.stop()
      host.ip('link delete eth0')
    })
    return replica
  })
  const shared = ['--state=kubernetes', ...flags]
  const leasesAt = ({ host }) =>
    storedLeases(host, ...shared, `--backend-kube-config=${host.pid}.kubeconfig`)
  return { replicas: await Promise.all(pair), leasesAt }
}

/** Kills a replica amid boots on `network`, and sees every machine boot all the same. */
async function killAmidBoots(network, chooseVictim, leases, afterKill) {
  const hall = await lab.host({ eth0: { network, addresses: ['10.0.0.9/16'] } })
  hall.ip('route add local 10.0.16.0/20 dev lo', 'route add default via 10.0.0.1')
  const stream = hall.start([process.execPath, join(ROOT, 'test/support/boot-stream.js')])
  const told = (kind) => {
    const lines = stream.output.split('\n').slice(0, -1)
    return lines.map((line) => JSON.parse(line)).filter(({ event }) => event === kind)
  }
  const boots = (more) =>
    expect.poll(() => told('boot').length, PATIENTLY).toBeGreaterThan(told('boot').length + more)
  await boots(40)
  const victim = chooseVictim(told('boot').at(-1).server)
  await victim.aglet.waitFor(/"client":"10\.0\.(1[6-9]|[23]\d)\..*TFTP sent/)
  expect(await victim.aglet.stop('SIGKILL')).toBe('SIGKILL')
  afterKill?.()
  await boots(60)
  stream.child.stdin.end()
  expect(await stream.exited).toBe(0)

  const booted = told('boot')
  const macsOf = (events) => events.map(({ mac }) => mac).sort()
  expect(macsOf(booted)).toEqual(macsOf(told('start')))
  const rom = readFileSync(join(ROOT, 'ipxe-bin/undionly.kpxe'))
  const files = { binary: createHash('sha256').update(rom).digest('hex'), kernel: 'the kernel' }
  for (const boot of booted) expect(boot).toMatchObject(files)
  expect(told('failure').filter(({ why }) => why.startsWith('status'))).toEqual([])
  const held = booted.map(({ mac, address }) => `${mac} ${address}`)
  expectNoDoubles(held)
  expect(await leases()).toEqual(expect.arrayContaining(held))
  return booted
}

test('on one link, every machine boots though a replica is killed', async () => {
  const network = lab.network('floor')
  const { replicas, leasesAt } = await startPair('link', (host, number) =>
    lab.connect(host, 'eth1', { network, addresses: [`10.0.0.${number + 1}/16`] }),
  )
  // Both answer the firmware's DHCP and its router solicitation.
  const vm = powerOn(lab, { firmware: 'bios', network, mac: VM.mac })
  await vm.waitFor(PROMPT)
  await vm.stop()

  // The quicker one may get all the machines, so the one to lose is one that has just served.
  const replicaAt = (server) => replicas.find(({ number }) => server === `10.0.0.${number + 1}`)
  const booted = await killAmidBoots(network, replicaAt, () => leasesAt(replicas[0]))
  expect(new Set(booted.map(({ server }) => server))).toEqual(new Set(['10.0.0.2', '10.0.0.4']))
})

function fromTheManual(language) {
  const page = readFileSync(join(ROOT, 'docs/replicas.md'), 'utf8')
  return page.split(`\`\`\`${language}\n`)[1].split('```')[0]
}

function startExabgp({ host, number }) {
  const config = fromTheManual('exabgp')
    .replace('/usr/local/bin/aglet', `${process.execPath} ${AGLET}`)
    .replaceAll(/(192\.0\.2\.|2001:db8:1::)1;/g, `$1${number};`)
  const env = { ...lab.environment, exabgp_daemon_user: 'root', exabgp_api_cli: 'false' }
  return host.start(['exabgp', lab.write(`exabgp${number}.conf`, config)], { env })
}

/** A router between `core` and `network`, with BIRD and a DHCP relay. */
async function startRouter(network) {
  const router = await host6(lab, {
    up0: { network: core, addresses: ['192.0.2.254/24', '2001:db8:1::254/64'] },
    down0: { network, addresses: ['10.0.0.1/16', '2001:db8:2::1/64'] },
  })
  router.exec('sh', '-c', 'echo 1 > /proc/sys/net/ipv4/ip_forward')
  // Nothing works unless it leaves from the anycast address.
  router.exec(
    'nft',
    `add table ip lab; add chain ip lab in { type filter hook prerouting priority 0; };
     add rule ip lab in iif up0 ip saddr != ${ANYCAST} ip daddr 10.0.0.0/16 drop`,
  )
  router.start([
    'bird',
    '-f',
    '-s',
    'bird.ctl',
    '-c',
    lab.write('bird.conf', fromTheManual('bird')),
  ])
  await router
    .start(['dhcrelay', '-4', '-d', '--no-pid', '-id', 'down0', '-iu', 'up0', ANYCAST])
    .waitFor('Socket/fallback')
  const hopsOf = (...route) =>
    [...router.exec('ip', ...route).matchAll(/via \S+[.:](\d+) /g)]
      .map(([, last]) => Number(last))
      .sort()
  const hops = () => [hopsOf('route', 'show', ANYCAST), hopsOf('-6', 'route', 'show', ANYCAST6)]
  const routesTo = (...replicas) => {
    const numbers = replicas.map(({ number }) => number)
    return expect.poll(hops, PATIENTLY).toEqual([numbers, numbers])
  }
  return { router, routesTo }
}

test('behind an anycast address, every machine boots though a replica is killed', async () => {
  const network = lab.network('hall')
  const { router, routesTo } = await startRouter(network)
  const prepare = (host) => {
    host.ip(`address add ${ANYCAST}/32 dev lo`, `address add ${ANYCAST6}/128 dev lo`)
    host.ip(
      'route add 10.0.0.0/16 via 192.0.2.254',
      'route add 2001:db8:2::/64 via 2001:db8:1::254',
    )
  }
  const { replicas, leasesAt } = await startPair('anycast', prepare, '--drain-time=1h')
  for (const replica of replicas) replica.exabgp = startExabgp(replica)
  await routesTo(...replicas)
  const relay6 = udpOn(router, '2001:db8:2::1', 547)
  const solicit = relayed(message6({ duid: duidOf(macOf(2)) }), { link: '2001:db8:2::1' })
  const advertised = async () => parse6(await relay6.ask(ANYCAST6, solicit))

  // The firmware has its script from the replica that dies, and must get its kernel from the other.
  const vm = powerOn(lab, { firmware: 'bios', network, mac: VM.mac })
  await vm.waitFor(PROMPT)
  const victim = replicas.find(({ aglet }) => aglet.output.includes(`${VM.mac}/auto.ipxe`))
  const survivor = replicas.find((replica) => replica !== victim)
  const pressKey = () => vm.child.stdin.write('\n')
  const booted = await killAmidBoots(
    network,
    () => victim,
    () => leasesAt(survivor),
    pressKey,
  )
  expect(new Set(booted.map(({ server }) => server))).toEqual(new Set([ANYCAST]))
  expect((await vm.waitFor(COMMAND_LINE))[1]).toContain(`mac=${VM.mac}`)
  await vm.stop()
  await routesTo(survivor)
  const fromSurvivor = await advertised()

  // The dead one returns, and the other drains: its route goes while it still serves.
  await victim.start()
  await routesTo(...replicas)
  survivor.aglet.child.kill('SIGTERM')
  await routesTo(victim)
  expect(await curl(survivor.host, `http://${ANYCAST}:8080/${VM.mac}/auto.ipxe`)).toContain(PROMPT)
  expect(await advertised()).toEqual({ ...fromSurvivor, type: 'ADVERTISE' })
  expect(await survivor.aglet.stop('SIGTERM')).toBe(0)

  // A replica that loses the API keeps its route, but yields to one that is current.
  await survivor.start()
  await routesTo(...replicas)
  victim.host.ip(`route add unreachable ${API}`)
  await victim.exabgp.waitFor('its records or its state are stale')
  await routesTo(survivor)
  await survivor.exabgp.stop('SIGTERM')
  await routesTo(victim)
  for (const { exabgp } of replicas)
    expect(exabgp.output).not.toMatch(/refused a command|Traceback/)
  await victim.exabgp.stop('SIGTERM')
})
