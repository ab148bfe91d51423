import { loadAll } from 'js-yaml'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { Cluster, tokenOf } from '../../scripts/lab/kubernetes.js'
import { AGLET, Lab } from '../../scripts/lab/lab.js'
import { kubeconfig, timesLogged } from '../support/kubernetes.js'
import { command, expectNoDoubles, startLoad, storedLeases } from './pool-support.js'
import { ADDRESS, MAC, udhcpc } from './support.js'

// One cluster serves these tests in turn, each in a Kubernetes namespace of its own.

const REPLICAS = ['192.0.2.1', '192.0.2.3']
const API = '192.0.2.2'
const RELAY = '10.0.0.1'
const STRANGER = '52:54:00:00:00:99'
const RBAC = 'rbac.authorization.k8s.io'
/** As docs/kubernetes.md gives them. */
const RULES = [
  {
    apiGroups: [''],
    resources: ['configmaps'],
    verbs: ['get', 'list', 'watch', 'create', 'update'],
  },
  { apiGroups: [''], resources: ['secrets'], verbs: ['create'] },
  { apiGroups: [''], resources: ['secrets'], resourceNames: ['aglet-signing-key'], verbs: ['get'] },
]

let lab, network, hosts, cluster
let namespaces = 0

beforeAll(async () => {
  lab = await Lab.create()
  network = lab.network('lan')
  const host = (address) => lab.host({ eth0: { network, addresses: [`${address}/24`] } })
  hosts = await Promise.all(REPLICAS.map(host))
  cluster = await Cluster.start(await host(API), API, ['aglet'])
  lab.write('hardware.yaml', { [MAC]: { ipAddress: ADDRESS } })
  lab.write('kernel', 'the kernel')
  const place = { server: cluster.url, 'certificate-authority': 'ca.crt' }
  lab.write('kubeconfig', kubeconfig(place, { token: tokenOf('aglet') }))
})
afterAll(() => lab?.close())

async function newSite() {
  const namespace = `test${namespaces++}`
  await cluster.addNamespace(namespace)
  const config = lab.write(`${namespace}.yaml`, {
    state: 'kubernetes',
    'state-namespace': namespace,
    'backend-kube-config': 'kubeconfig',
    'backend-file-path': 'hardware.yaml',
    networks: {
      lan: { address: '192.0.2.0/24', assignmentRange: '192.0.2.100-199' },
      hall: { address: '10.0.0.0/16', assignmentRange: '10.0.1.100-10.0.2.143' },
    },
    profiles: {
      install: { match: {}, kernel: 'kernel', cmdline: 'done={{ phoneHomeUrl }}', once: true },
    },
  })
  const flag = `--config=${config}`
  const put = (kind, object) =>
    cluster.request('PUT', `/apis/${RBAC}/v1/namespaces/${namespace}/${kind}/aglet`, {
      metadata: { name: 'aglet' },
      ...object,
    })
  return {
    flag,
    configMaps: `/api/v1/namespaces/${namespace}/configmaps`,
    async grant() {
      await put('roles', { rules: RULES })
      await put('rolebindings', {
        roleRef: { apiGroup: RBAC, kind: 'Role', name: 'aglet' },
        subjects: [{ apiGroup: RBAC, kind: 'User', name: 'aglet' }],
      })
    },
    async start(host) {
      const aglet = await host.aglet([flag])
      onTestFinished(async () => {
        expect(await aglet.stop('SIGTERM')).toBe(0)
        expect(aglet.output).not.toMatch(/secret-token|Warning:|"stack"/)
      })
      return aglet
    },
  }
}

async function twoReplicas() {
  const site = await newSite()
  await site.grant()
  const replicas = await Promise.all(hosts.map(site.start))
  for (const replica of replicas) await replica.waitFor('ConfigMaps from Kubernetes')
  return { ...site, replicas }
}

const client = (mac) => lab.host({ eth0: { network, mac } })

test('two daemons hand out every address of one pool, and none twice', async () => {
  const { flag, configMaps, replicas } = await twoReplicas()
  const relay = await lab.host({ eth0: { network, addresses: ['192.0.2.4/24', `${RELAY}/16`] } })
  for (const host of hosts) host.ip('route add 10.0.0.0/16 via 192.0.2.4')
  const load = startLoad(relay, RELAY, 300, REPLICAS)
  expect(await load.exited).toBe(0)
  const acknowledged = load.acknowledged()
  expect(acknowledged).toHaveLength(300)
  expectNoDoubles(acknowledged)
  expect((await storedLeases(hosts[0], flag)).sort()).toEqual(acknowledged.sort())
  for (const replica of replicas) expect(replica.output).toContain('with ACK')

  const { items } = JSON.parse(await cluster.request('GET', configMaps))
  expect(items.map(({ metadata }) => metadata.name)).toEqual([
    'aglet-leases-10.0.1.0',
    'aglet-leases-10.0.2.0',
    'aglet-servers-00',
  ])
  expect(items[0].metadata.managedFields).toBeUndefined()
  const [mac, address] = acknowledged.find((lease) => lease.endsWith(' 10.0.1.100')).split(' ')
  expect(JSON.parse(items[0].data[address])).toMatchObject({ network: 'hall', mac })

  const edit = (patch) => cluster.request('PATCH', `${configMaps}/${items[0].metadata.name}`, patch)
  await edit({ data: { [address]: 'by hand' } })
  await replicas[0].waitFor(`the key ${address} of the ConfigMap aglet-leases-10.0.1.0 is ignored`)
  await edit({ metadata: { labels: { 'aglet/format': '2' } } })
  const newer = await hosts[0].run([process.execPath, AGLET, 'leases', flag])
  expect([newer.status, newer.output]).toEqual([1, expect.stringContaining('Upgrade Aglet')])
})

test('either replica serves any step of a boot, and the commands see what both did', async () => {
  const { flag } = await twoReplicas()
  const machine = await client(STRANGER)
  const { ip } = await udhcpc(machine, { options: ['-V', 'PXEClient:Arch:00007'] })
  machine.ip(`address add ${ip}/24 dev eth0`)
  const get = async (replica, path) =>
    (await machine.run(['curl', '-s', '--noproxy', '*', `http://${REPLICAS[replica]}:8080${path}`]))
      .output
  const scriptOf = (replica) => get(replica, '/auto.ipxe?platform=efi&arch=x86_64&serial=SN1')

  await expect.poll(() => scriptOf(0)).toContain('done=')
  const script = await scriptOf(0)
  await expect.poll(() => get(1, /:8080(\/\S+kernel)/.exec(script)[1])).toBe('the kernel')
  expect(await get(1, /done=\S+:8080(\S+)/.exec(script)[1])).toBe('ok\n')
  await expect.poll(() => scriptOf(0)).not.toContain('done=')
  expect(await command(hosts[0], 'reset', STRANGER, flag)).toContain('will install again')
  await expect.poll(() => scriptOf(1)).toContain('done=')

  const manifests = () => command(hosts[1], 'discovered', '--yaml', '--format=kubernetes', flag)
  await expect.poll(manifests).toContain('serial SN1')
  const [object] = loadAll(await manifests())
  await cluster.installCrd()
  await cluster.create({ ...object, metadata: { ...object.metadata, namespace: 'default' } })

  await command(hosts[1], 'leases', 'release', ip, flag)
  expect(await storedLeases(hosts[0], flag)).toEqual([])
})

test('without rights or without the API, reservations work and pools wait', async () => {
  const site = await newSite()
  const aglet = await site.start(hosts[0])
  const [known, early, late] = await Promise.all([MAC, STRANGER, '52:54:00:00:00:98'].map(client))
  await aglet.waitFor('Grant get, list, watch, create and update on configmaps')
  const refused = await hosts[0].run([process.execPath, AGLET, 'leases', site.flag])
  expect([refused.status, refused.output]).toEqual([1, expect.stringContaining('with a Role')])
  expect((await udhcpc(known)).ip).toBe(ADDRESS)
  expect(await udhcpc(early, { tries: 1 })).toBeUndefined()

  await site.grant()
  const { ip } = await udhcpc(early)
  await cluster.stopApi()
  await aglet.waitFor('The state is stale')
  expect((await udhcpc(known)).ip).toBe(ADDRESS)
  expect((await udhcpc(early)).ip).toBe(ip)
  expect(await udhcpc(late, { tries: 1 })).toBeUndefined()

  await cluster.startApi()
  await aglet.waitFor('state is current again')
  expect((await udhcpc(late)).ip).not.toBe(ip)
  expect(timesLogged(aglet, 'The state is stale')).toBe(1)
})
