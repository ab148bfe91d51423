// What --state=kubernetes costs, against the lab's kube-apiserver and etcd. Run it as root, after a build.
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { BOOTED, INSTALLED, LEASES } from '../dist/state/kubernetes/layouts.js'
import { Cluster, tokenOf } from '../scripts/lab/kubernetes.js'
import { Lab } from '../scripts/lab/lab.js'
import { kubeconfig, macOf } from '../test/support/kubernetes.js'
import { cpuMs, residentMegabytes, sum } from './usage.js'

const MACHINES = 100_000
const NEW_LEASES = 2000
const REPLICAS = ['192.0.2.1', '192.0.2.3']
const [API, HALL, RELAY] = ['192.0.2.2', '192.0.2.4', '10.0.0.1']
const LOAD = join(import.meta.dirname, '..', 'test', 'support', 'lease-load.js')
/** The pool is 10.2.0.0/15. */
const POOL_SIZE = 2 ** 17
const addressAt = (index) => `10.${2 + (index >> 16)}.${(index >> 8) & 255}.${index & 255}`
const configMapsOf = (namespace) => `/api/v1/namespaces/${namespace}/configmaps`

const lab = await Lab.create()
const network = lab.network('lan')
const on = (address) => lab.host({ eth0: { network, addresses: [`${address}/24`] } })
const [apiHost, hall, ...hosts] = await Promise.all([API, HALL, ...REPLICAS].map(on))
const cluster = await Cluster.start(apiHost, API)
const curl = async (host, ...args) =>
  (await host.run(['curl', '-s', '--noproxy', '*', '--max-time', '60', ...args])).output

function writeSite() {
  hall.ip('route add local 10.0.0.0/14 dev lo')
  for (const host of hosts) host.ip(`route add 10.0.0.0/14 via ${HALL}`)
  const place = { server: cluster.url, 'certificate-authority': 'ca.crt' }
  lab.write('kubeconfig', kubeconfig(place, { token: tokenOf('admin') }))
  lab.write('kernel', 'the kernel')
  const record = (ipAddress, once) => ({ ipAddress, netboot: { allowPxe: true, once } })
  lab.write('hardware.yaml', {
    [macOf(1)]: record('10.0.0.11'),
    [macOf(2)]: record('10.0.0.12', true),
  })
  lab.write('site.yaml', {
    state: 'kubernetes',
    'backend-kube-config': 'kubeconfig',
    'backend-file-path': 'hardware.yaml',
    networks: { hall: { address: '10.0.0.0/14', assignmentRange: '10.2.0.0/15' } },
    profiles: { debian: { match: {}, kernel: 'kernel' } },
  })
}

/** Stores what MACHINES machines leave behind, each with a lease, a note and a mark. */
async function fill(namespace) {
  const [now, uuid] = [Date.now(), '4c4c4544-0000-1000-8000-000000000000']
  const lease = (mac, index) => ({
    network: 'hall',
    holder: { id: mac, mac, hostname: `node${index}` },
    expires: now + 86_400_000,
  })
  const note = { profile: 'debian', arch: 'x86_64', firmware: 'uefi', uuid }
  for (const [layout, entryOf] of [
    [
      LEASES,
      (mac, index) => [addressAt(Math.floor((index * POOL_SIZE) / MACHINES)), lease(mac, index)],
    ],
    [BOOTED, (mac) => [mac, { note, at: now }]],
    [INSTALLED, (mac) => [mac, 'debian']],
  ]) {
    const parts = new Map()
    for (let index = 0; index < MACHINES; index++) {
      const [key, row] = entryOf(macOf(0x100000 + index), index)
      const name = `aglet-${layout.name}-${layout.partOf(key)}`
      if (!parts.has(name)) parts.set(name, {})
      parts.get(name)[key.replaceAll(':', '-')] = JSON.stringify(layout.format.write(row))
    }
    for (const [name, data] of parts) {
      const metadata = { name, labels: { 'aglet/state': layout.name }, managedFields: [{}] }
      await cluster.request('POST', configMapsOf(namespace), { metadata, data })
    }
    const sizes = [...parts.values()].map((data) => JSON.stringify(data).length / 1024)
    const rows = Math.max(...[...parts.values()].map((data) => Object.keys(data).length))
    console.log(
      `${layout.name}: ${parts.size} ConfigMaps, ${(sum(sizes) / 1024).toFixed(1)} MiB; the largest has ${Math.round(Math.max(...sizes))} KiB and ${rows} rows`,
    )
  }
}

async function start(host, namespace) {
  const began = performance.now()
  const aglet = await host.aglet(['--config=site.yaml', `--state-namespace=${namespace}`])
  await aglet.waitFor('ConfigMaps from Kubernetes')
  const seconds = ((performance.now() - began) / 1000).toFixed(1)
  console.log(
    `a replica read the state in ${seconds} s: ${cpuMs(aglet)} ms of CPU, ${Math.round(residentMegabytes(aglet))} MB`,
  )
  return aglet
}

/** By the counters of the API server and of etcd. */
async function counters() {
  const lines = (await cluster.request('GET', '/metrics')).split('\n')
  const requests = (pattern) =>
    sum(
      lines
        .filter((line) => /^apiserver_request_total.*resource="configmaps"/.test(line))
        .filter((line) => pattern.test(line))
        .map((line) => Number(line.split(' ').at(-1))),
    )
  const etcd = await curl(apiHost, 'http://127.0.0.1:2379/metrics')
  return {
    reads: requests(/verb="GET"/),
    writes: requests(/verb="(PUT|POST)"/),
    conflicts: requests(/code="409"/),
    etcdKiB: Number(/^etcd_debugging_mvcc_total_put_size_in_bytes (.*)/m.exec(etcd)[1]) / 1024,
  }
}

/** Prints what each of the `times` things that `work` does has cost. */
async function measure(title, replicas, times, work) {
  const cpu = () => ({ agletCpuMs: sum(replicas.map(cpuMs)), apiCpuMs: cpuMs(cluster.api) })
  const before = { ...(await counters()), ...cpu() }
  const began = performance.now()
  await work()
  const perSecond = Math.round((times * 1000) / (performance.now() - began))
  const used = cpu()
  // For the writes that no reply waits for.
  await sleep(1000)
  const costs = Object.entries({ ...(await counters()), ...(times > 1 && used) }).map(
    ([name, value]) => `${name} ${Number(((value - before[name]) / times).toFixed(2))}`,
  )
  console.log(`${title}: ${times > 1 ? `${perSecond} a second, each ` : ''}${costs.join(', ')}`)
}

async function lease(servers) {
  const load = await hall.run([process.execPath, LOAD, RELAY, String(NEW_LEASES), ...servers])
  if (load.status !== 0) throw new Error('Not every machine got a lease.')
}

async function boot(number, ...later) {
  const get = (url) => curl(hall, '--fail', '--interface', `10.0.0.1${number}`, url)
  const script = await get(
    `${REPLICAS[0]}:8080/${macOf(number)}/auto.ipxe?platform=efi&arch=x86_64`,
  )
  const kernel = /--name kernel (\S+)/.exec(script)
  if (!kernel && !script.includes('has been installed')) throw new Error(`No script: ${script}`)
  if (kernel) await get(kernel[1])
  for (const path of later) await get(`${REPLICAS[0]}:8080${path}`)
}

try {
  writeSite()
  for (const namespace of ['empty', 'full']) {
    console.log(`\nWith ${namespace === 'full' ? MACHINES : 'no'} machines in the state`)
    await cluster.addNamespace(namespace)
    if (namespace === 'full') await fill(namespace)
    const replicas = []
    for (const host of hosts) replicas.push(await start(host, namespace))
    await measure('first boot', replicas, 1, () => boot(1, '/nocloud/meta-data'))
    await measure('the same boot again', replicas, 1, () => boot(1, '/nocloud/meta-data'))
    await measure('an install that runs once', replicas, 1, () => boot(2, '/phone-home'))
    await measure('its next boot', replicas, 1, () => boot(2))
    await measure('new leases, from two replicas', replicas, NEW_LEASES, () => lease(REPLICAS))
    await replicas.pop().stop()
    await measure('the same again, from one', replicas, NEW_LEASES, () => lease([REPLICAS[0]]))
    console.log(`that replica now has ${Math.round(residentMegabytes(replicas[0]))} MB`)
    await replicas.pop().stop()
  }
} finally {
  await lab.close()
}
