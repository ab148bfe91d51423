import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { withoutCredentials, withoutTokens } from '../../src/config/secrets.ts'
import { openLocalState } from '../../src/state/local.ts'
import { startOrigin } from '../assets/origin.js'
import { runAglet, startAglet, udpClient } from '../support/aglet.js'
import { startCollector } from '../support/collector.js'
import { MAC, NODE } from '../support/context.js'
import { pxe } from '../support/dhcp-packets.js'
import { fakeApi, stored } from '../support/fake-kubernetes.js'
import { kubeconfig, macOf } from '../support/kubernetes.js'
import { readRequest } from '../support/tftp-packets.js'
import { asFlags, certificate } from './support.js'

// Every secret here is CANARY and a name, so a failure says which one got out.
const DEBUG = '--log-level=debug'
const AT_HOME = { ...NODE, ipAddress: '127.0.0.1', subnetMask: '255.0.0.0' }
const HARDWARE = { 'hardware.yaml': { [MAC]: AT_HOME } }

const leaksIn = (text) => text.split('\n').filter((line) => /canary/i.test(line))
const withLogin = (url, name, path = '') =>
  `${url.replace('//', `//user:CANARY${name}@`)}/${path}?t=CANARY${name}Query`

/** Stops the daemon, so that every line has been written. */
async function logAndMetrics(aglet) {
  const metrics = await (await aglet.http('/metrics')).text()
  await aglet.stop('SIGTERM')
  return aglet.output + metrics
}

test('boots that use every kind of secret leave none in the log, the traces or the metrics', async () => {
  const collector = await startCollector('http')
  const origin = await startOrigin(({ url }, response) => {
    if (url.startsWith('/moved')) response.writeHead(302, { location: '/gone?sig=CANARYMoved' })
    else if (url.startsWith('/gone')) response.writeHead(403)
    response.end('CANARYBody')
  })
  const record = (index, netboot, fields) => [
    macOf(index),
    { ipAddress: `127.0.0.${index}/8`, netboot: { allowPxe: true, ...netboot }, ...fields },
  ]
  const userData = { userData: 'CANARYUserData', vendorData: 'CANARYVendorData' }
  const records = [
    record(1, { profile: 'p', kernelArgs: ['join=CANARYRecordArgs'] }, userData),
    record(2, { sourceIso: withLogin(origin.url, 'Iso', 'gone') }),
    record(3, { ipxeScriptUrl: withLogin(origin.url, 'ScriptUrl') }),
    record(4, { ipxeScript: '#!ipxe\necho CANARYScript' }),
    record(5, {}, { bootFileName: withLogin(origin.url, 'BootFile') }),
    record(6, { profile: 'misfit' }, { userData: 'CANARYMisfit || x' }),
    record(7, { profile: 'chained' }, { userData: withLogin('htp://h', 'Chained') }),
  ]
  const profiles = {
    p: {
      kernel: withLogin(origin.url, 'Kernel', 'kernel'),
      initrd: [withLogin(origin.url, 'Initrd', 'moved'), withLogin('http://127.0.0.1:1', 'Dead')],
      cmdline: 'join=CANARYCmdline seed={{ files.seed }} home={{ phoneHomeUrl }}',
      files: { seed: 'seed' },
    },
    misfit: { script: 'echo {{ userData }}' },
    chained: { chain: '{{ userData }}' },
  }
  const settings = {
    ...certificate(),
    config: 'aglet.yaml',
    'admin-token-file': 'token',
    'extra-kernel-args': 'join=CANARYExtraArgs',
    'osie-url': origin.url.replace('//', '//user:CANARYOsie@'),
    'iso-enabled': true,
    'otel-endpoint': withLogin(`http://${collector.address}`, 'Collector', 'in'),
  }
  const aglet = await startAglet([DEBUG, ...asFlags(settings)], {
    files: {
      'hardware.yaml': Object.fromEntries(records),
      'aglet.yaml': { profiles },
      seed: 'CANARYSeed {{ userData }}',
      token: 'CANARYAdmin',
    },
    env: { OTEL_BSP_SCHEDULE_DELAY: '50', OTEL_EXPORTER_OTLP_HEADERS: 'authorization=CANARYOtel' },
  })
  const served = []
  const get = async (path, init) => served.push(await (await aglet.http(path, init)).text())

  for (const [mac] of records) {
    for (const type of ['DISCOVER', 'REQUEST']) await aglet.dhcp({ mac, type, options: pxe(0) })
    await get(`/${mac}/auto.ipxe?token=CANARYAsked&CANARYBare`)
  }
  const signed = served[0].match(/\/(files|phone-home)\/\S+/g)
  expect(signed).toHaveLength(5)
  const headers = { authorization: 'Bearer CANARYHeader', cookie: 'a=CANARYCookie' }
  for (const path of [...signed, '/userdata', '/nocloud/vendor-data', `/iso/${macOf(2)}/a.iso`])
    await get(path, { headers })
  for (const body of ['CANARYNoJson', '{"state": "failed", "message": "token=CANARYReport"}'])
    await get('/events', { method: 'POST', body })
  for (const token of ['CANARYAdmin', 'CANARYWrong']) {
    const url = `http://127.0.0.1:${aglet.ports.admin}/api/v1/status`
    await fetch(url, { headers: { authorization: `Bearer ${token}` } })
  }
  const client = await udpClient()
  client.send(readRequest('missing?t=CANARYTftp'), aglet.ports.tftp)
  const line = `<6>kernel: Command line: registry_password=CANARYSyslog ${signed.join(' ')}`
  client.send(line, aglet.ports.syslog)
  for (const text of ['Command line', 'TFTP did not send']) await aglet.waitFor(text)

  const told = await logAndMetrics(aglet)
  // `via` is the collector's note of the URL that it was called at, which rightly has its token.
  const spans = await collector.spansUpTo('TFTP file')
  const everything = [told, ...spans.map((span) => JSON.stringify({ ...span, via: 0 }))].join('\n')
  // The secrets were in play: those who may have them got them.
  const names = 'UserData VendorData RecordArgs ExtraArgs Cmdline Script ScriptUrl Osie Seed Body'
  for (const name of names.split(' ')) expect(served.join()).toContain(`CANARY${name}`)
  expect(leaksIn(everything)).toEqual([])

  const state = await openLocalState(join(aglet.folder, 'state'), { onWarning: expect.fail })
  const key = state.existingSigningKey()
  await state.close()
  const tokens = signed.map((path) => path.split('/')[2].slice(0, 16))
  for (const secret of [key.toString('hex'), key.toString('base64'), ...tokens])
    expect(everything).not.toContain(secret)
})

describe('an error in a file does not quote its secrets', () => {
  const record = (text) => `${MAC}:\n  ${text}\n`
  const BROKEN = {
    'quote.yaml': record('userData: "CANARYQuote'),
    'indent.yaml': record('userData: a\n password: CANARYIndent\n   b: c'),
    'star.yaml': record('userData: *CANARYStar'),
    'tag.yaml': record('userData: !CANARYTag!x y'),
    'tag-name.yaml': record('userData: !CANARY^Tag y'),
    'stray.yaml': record('password: CANARYStray'),
    'args.yaml': record('netboot: {kernelArgs: ["a=CANARYArgs || b"]}'),
    'url.yaml': record('netboot: {ipxeScriptUrl: "htp://u:CANARYUrl@h/?t=CANARYQuery"}'),
    'slash.yaml': record('netboot: {ipxeScriptUrl: "http://u:CANARY/Slash@h/"}'),
    'misplaced.yaml': record('defaultGateway: http://u:CANARYMisplaced@h/'),
    'data.yaml': record('netboot: {ipxeScriptUrl: "data:;base64,CANARYData!"}'),
    'boots.json': '[{"id": "a", "metadata": {"instance": {"userdata": "CANARYJson" "b"}}}]',
    'quote.csv': `mac,bmc_password\n${MAC},"CANARYCsv`,
    'shifted.csv': `mac,hostname,gateway,bmc_password\n${MAC},a,CANARYShifted`,
  }

  test('in hardware', async () => {
    const files = Object.entries(BROKEN).map(([name, text]) => [`in/${name}`, text])
    const aglet = await startAglet([DEBUG, '--backend-file-path=in'], {
      files: Object.fromEntries(files),
    })
    await aglet.script()
    const told = await logAndMetrics(aglet)
    for (const name of Object.keys(BROKEN)) expect(told).toContain(`in/${name}:`)
    expect(leaksIn(told)).toEqual([])
  })

  test('in the configuration, or in a template', async () => {
    const slips = [
      '{{ mac CANARYOutput',
      '{% if CANARYTag',
      '{% raw %}CANARYRaw',
      '{{ | CANARYb }}',
    ]
    const profiles = Object.fromEntries(slips.map((script, index) => [`p${index}`, { script }]))
    const aglet = await startAglet([DEBUG, '--config=c'], { files: { ...HARDWARE, c: {} } })
    const config = {
      'osie-url': 'u:CANARYOsie@h?t=CANARYQuery',
      'extra-kernel-args': 'a=CANARYArgs ${b}',
      profiles: { ...profiles, url: { kernel: 'ftp://u:CANARYKernel@h/?t=CANARYQuery' } },
    }
    writeFileSync(join(aglet.folder, 'c'), JSON.stringify(config))
    await aglet.waitFor('the last good configuration stays')
    expect(aglet.logs.filter(({ level }) => level === 'error')).toHaveLength(slips.length + 3)
    expect(leaksIn(await logAndMetrics(aglet))).toEqual([])
  })

  test.each([
    ['--backend-kube-config=secret', 'users:\n- token: CANARYKube\n  ['],
    ['--admin-token-file=secret', 'CANARY Admin'],
    ['--osie-url-file=secret', 'CANARYOsie'],
    ['--tls-key-file=secret --tls-cert-file=secret', 'CANARYKey'],
    ['--otel-endpoint=ftp://u:CANARYCollector@h', ''],
  ])('at the start, with %s', async (flags, secret) => {
    const files = { ...HARDWARE, secret }
    const { status, output } = await runAglet([DEBUG, ...flags.split(' ')], { files })
    expect(status).not.toBe(0)
    expect(leaksIn(output)).toEqual([])
  })
})

test("a kubeconfig's token and an object's user data stay out of the log", async () => {
  const api = await fakeApi()
  const cluster = { server: api.url, 'insecure-skip-tls-verify': true }
  const aglet = await startAglet([DEBUG, '--backend-kube-config=config'], {
    files: { config: kubeconfig(cluster, { token: 'CANARYKube' }) },
  })
  const refused = await api.next()
  expect(refused.headers.authorization).toContain('CANARYKube')
  refused.end(401)
  const spec = { userData: 'CANARYUserData' }
  ;(await api.next()).page([stored(1, '1', { spec, dhcp: { lease_time: 'bad' } })])
  await (await api.next()).send('{"type": "ADDED", "object": CANARYBroken\n')
  await aglet.waitFor('unreadable event')
  expect(leaksIn(await logAndMetrics(aglet))).toEqual([])
})

test("a boot API's login and answers stay out of the log", async () => {
  const answers = [
    '{"kernel": "/k", "cmdline": "join=CANARYCmdline"}',
    '{"kernel": "ftp://u:CANARYKernel@h/?t=CANARYQuery"}',
    '{"kernel": "/k", "cmdline": "join=CANARYTemplate {{ URL"}',
    'CANARYNoJson',
  ]
  const api = await startOrigin((_request, response) => response.end(answers.shift()))
  const aglet = await startAglet(['api', withLogin(api.url, 'Api'), DEBUG], { files: {} })
  expect(await aglet.script(macOf(1))).toContain('CANARYCmdline')
  for (const index of [2, 3, 4]) await aglet.script(macOf(index))
  expect(answers).toEqual([])
  expect(leaksIn(await logAndMetrics(aglet))).toEqual([])
})

test.each([
  ['/auto.ipxe?arch=arm64&t=a&b==', '/auto.ipxe?arch=arm64&t=***&***'],
  ['{"msg":"key=\\"a b\\" pwd=c","n":1}', '{"msg":"key=*** pwd=***","n":1}'],
  ['password="a b" quiet', 'password=*** quiet'],
])('%s is shown as %s', (text, shown) => expect(withoutTokens(text)).toBe(shown))

test.each([
  'what?!',
  'Accepted password for root',
  'signal=9',
  'http://h:80/a@b',
  'http://[::1]/a@b',
])('%s is left as it is', (text) =>
  expect([withoutTokens(text), withoutCredentials(text)]).toEqual([text, text]),
)
