import { mkdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { load, loadAll } from 'js-yaml'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { API_PORT, Cluster } from '../../../scripts/lab/kubernetes.js'
import { Lab } from '../../../scripts/lab/lab.js'
import { hardware, macOf } from '../../support/kubernetes.js'
import { startContainer } from './container.js'
import { agletImage, PROJECT } from './image.js'
import { expectBoot, isAboutBuffers, warningsOf } from './support.js'

const API = '10.1.1.1'
const NODES = ['10.1.1.2', '10.1.1.3']
const STRANGER = '52:54:00:00:00:99'
const TOKEN_FOLDER = '/var/run/secrets/kubernetes.io/serviceaccount'

const OBJECTS = loadAll(readFileSync(join(PROJECT, 'deploy/kubernetes.yaml'), 'utf8'))
const DEPLOYMENT = OBJECTS.find(({ kind }) => kind === 'Deployment')
const { namespace } = DEPLOYMENT.metadata
const CORE = `/api/v1/namespaces/${namespace}`

let lab, network, cluster, token

const ask = async (...request) => JSON.parse(await cluster.request(...request))

function collectionOf({ apiVersion, kind, metadata }) {
  const group = apiVersion === 'v1' ? '/api/v1' : `/apis/${apiVersion}`
  const scope = metadata.namespace ? `/namespaces/${metadata.namespace}` : ''
  return `${group}${scope}/${kind.toLowerCase()}s`
}

async function apply(object) {
  // policy/v1 came with Kubernetes 1.21, and has the fields of the beta before it.
  const isPolicy = object.apiVersion === 'policy/v1'
  const apiVersion = isPolicy
    ? (await ask('GET', '/apis/policy')).preferredVersion.groupVersion
    : object.apiVersion
  const served = { ...object, apiVersion }
  const stored = await ask('POST', collectionOf(served), served)
  // An old server drops a misspelt field without a word.
  if (object.kind !== 'Secret') expect(stored).toMatchObject(served)
}

beforeAll(async () => {
  lab = await Lab.create()
  network = lab.network('lan')
  cluster = await Cluster.start(await lab.host({ eth0: { network, addresses: [`${API}/8`] } }), API)
  await cluster.installCrd()
  for (const object of OBJECTS) await apply(object)
  const account = `${CORE}/serviceaccounts/${DEPLOYMENT.spec.template.spec.serviceAccountName}`
  token = (await ask('POST', `${account}/token`, { spec: {} })).status.token
})
afterAll(() => lab?.close())

async function mountOf(pod, { name, mountPath, readOnly }, folder) {
  const source = join(lab.folder, folder, name)
  mkdirSync(source, { recursive: true })
  const { secret } = pod.volumes.find((volume) => volume.name === name)
  const { data = {} } = secret ? await ask('GET', `${CORE}/secrets/${secret.secretName}`) : {}
  for (const [file, content] of Object.entries(data))
    lab.write(join(folder, name, file), Buffer.from(content, 'base64'))
  return { source, target: mountPath, readOnly }
}

/** Does the kubelet's work: starts the stored pod on a node, and waits for its probes. */
async function startPod(address) {
  const { spec: pod } = (await ask('GET', `${collectionOf(DEPLOYMENT)}/aglet`)).spec.template
  const [{ args, env, ports, securityContext, volumeMounts, ...probes }] = pod.containers
  const account = { token, namespace, 'ca.crt': cluster.ca }
  for (const [name, text] of Object.entries(account)) lab.write(`account/${name}`, text)
  expect([pod.hostNetwork, securityContext.capabilities.drop]).toEqual([true, ['ALL']])

  const node = await lab.host({ eth0: { network, addresses: [`${address}/8`] } })
  const aglet = startContainer(node, agletImage(lab), {
    args,
    env: {
      KUBERNETES_SERVICE_HOST: API,
      KUBERNETES_SERVICE_PORT: API_PORT,
      ...Object.fromEntries(env.map(({ name, value }) => [name, value])),
    },
    mounts: [
      ...(await Promise.all(volumeMounts.map((mount) => mountOf(pod, mount, address)))),
      { source: join(lab.folder, 'account'), target: TOKEN_FOLDER, readOnly: true },
    ],
    user: securityContext.runAsUser,
    capabilities: securityContext.capabilities.add,
    readOnly: securityContext.readOnlyRootFilesystem,
  })
  onTestFinished(() => aglet.stop())
  const { listeners } = (await aglet.ready()).logs.find((line) => line.listeners)
  for (const { name, containerPort } of ports)
    expect(listeners[name]).toBe(`0.0.0.0:${containerPort}`)
  const passes = async (kind) => {
    const { path, port } = probes[kind].httpGet
    const url = `http://${address}:${ports.find(({ name }) => name === port).containerPort}${path}`
    return (await node.run(['curl', '-sf', '--noproxy', '*', url])).status === 0
  }
  for (const kind of ['startupProbe', 'livenessProbe', 'readinessProbe'])
    await expect.poll(() => passes(kind)).toBe(true)
  return Object.assign(aglet, { passes })
}

test('the replicas serve Hardware and share their state under the service account', async () => {
  const config = {
    ...load(OBJECTS.find(({ kind }) => kind === 'Secret').stringData['config.yaml']),
    networks: { lan: { address: '10.0.0.0/8', assignmentRange: '10.2.0.100-199' } },
    profiles: { install: { match: {}, chain: '{{ phoneHomeUrl }}', once: true } },
  }
  await cluster.request('PATCH', `${CORE}/secrets/aglet-config`, {
    stringData: { 'config.yaml': JSON.stringify(config) },
  })
  expect(DEPLOYMENT.spec.replicas).toBe(NODES.length)
  const [first, second] = await Promise.all(NODES.map(startPod))

  const ours = hardware(1, { namespace, dhcp: { hostname: 'node1' } })
  await cluster.create(ours, hardware(2, { namespace: 'default' }))
  for (const pod of [first, second]) {
    const explain = async () => (await pod.exec('aglet', 'explain', 'node1')).output
    await expect.poll(explain).toContain(macOf(1))
  }
  expect(await expectBoot(lab, network, macOf(1))).toContain('echo hello')
  const ended = first.terminate()
  await expect.poll(() => first.passes('readinessProbe')).toBe(false)
  expect(await first.passes('livenessProbe')).toBe(true)
  expect(await ended).toBe(0)
  // The Hardware of another namespace is not ours, so its machine is a stranger too.
  for (const mac of [STRANGER, macOf(2)])
    expect(await expectBoot(lab, network, mac)).toContain('leased 10.2.0.1')
  expect((await second.exec('aglet', 'leases')).output).toContain(STRANGER)
  await ask('GET', `${CORE}/secrets/aglet-signing-key`)
  expect([first, second].flatMap(warningsOf).filter((text) => !isAboutBuffers(text))).toEqual([])
})

const HARDWARE = `/apis/tinkerbell.org/v1alpha1/namespaces/${namespace}/hardware`

test.each([
  ['GET', HARDWARE, 200],
  ['GET', '/apis/tinkerbell.org/v1alpha1/hardware', 403],
  ['GET', '/apis/tinkerbell.org/v1alpha1/namespaces/default/hardware', 403],
  ['POST', HARDWARE, 403],
  ['PUT', `${HARDWARE}/node1`, 403],
  ['PATCH', `${HARDWARE}/node1`, 403],
  ['DELETE', `${HARDWARE}/node1`, 403],
  ['GET', `${CORE}/secrets`, 403],
  ['GET', `${CORE}/secrets/aglet-config`, 403],
  ['PUT', `${CORE}/secrets/aglet-config`, 403],
  ['PUT', `${CORE}/secrets/aglet-signing-key`, 403],
  ['DELETE', `${CORE}/secrets/aglet-signing-key`, 403],
  ['DELETE', `${CORE}/configmaps`, 403],
  ['GET', '/api/v1/namespaces/default/configmaps', 403],
  ['POST', `${CORE}/pods`, 403],
  ['GET', '/api/v1/nodes', 403],
])('to the service account, %s %s gives %i', async (method, path, status) => {
  const { output } = await cluster.host.run([
    ...['curl', '-s', '--noproxy', '*', '--cacert', 'ca.crt', '-o', '/dev/null'],
    ...['-w', '%{http_code}', '-X', method, '-H', `Authorization: Bearer ${token}`],
    cluster.url + path,
  ])
  expect(Number(output)).toBe(status)
})

test('the roles have the rules that the manual asks for, and no other', () => {
  const manual = readFileSync(join(PROJECT, 'docs/kubernetes.md'), 'utf8')
  const documented = [...manual.matchAll(/^rules:\n[^`]*/gm)].map(([text]) => load(text).rules)
  expect(OBJECTS.map(({ rules }) => rules).filter(Boolean)).toEqual(documented)
})

test('the image is that of this version', () => {
  const { name, version } = JSON.parse(readFileSync(join(PROJECT, 'package.json'), 'utf8'))
  expect(DEPLOYMENT.spec.template.spec.containers[0].image).toBe(`${name}:${version}`)
})
