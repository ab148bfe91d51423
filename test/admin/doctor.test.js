import { once } from 'node:events'
import { readdirSync } from 'node:fs'
import { createServer } from 'node:http'
import { expect, onTestFinished, test } from 'vitest'
import { SITE, startSite } from '../support/admin.js'
import { runAglet, udpClient } from '../support/aglet.js'
import { MAC } from '../support/context.js'

async function doctor(flags, files) {
  const { status, output, folder } = await runAglet(
    ['doctor', '--json', '--config=aglet.yaml', ...flags],
    { files: { ...SITE, ...files } },
  )
  const { checks } = JSON.parse(output)
  const said = (level) =>
    checks.flatMap((check) => (check.status === level ? `${check.topic}: ${check.message}` : []))
  return { status, folder, fine: said('ok'), warnings: said('warning'), errors: said('error') }
}

const matching = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern))

test('a sound site passes, and is left as it was', async () => {
  const { status, errors, fine, folder } = await doctor([])
  expect([status, errors]).toEqual([0, []])
  expect(fine).toEqual(
    expect.arrayContaining(
      matching(
        /^ports: TFTP can listen/,
        /^binaries: .*x86 BIOS/,
        /^store: .*2 records/,
        /debian: 1 file/,
      ),
    ),
  )
  expect(readdirSync(folder).sort()).toEqual(Object.keys(SITE).sort())
})

test('it names every fault in one run', async () => {
  const { port } = await udpClient()
  const { status, errors } = await doctor(
    [`--tftp-addr=127.0.0.1:${port}`, '--dhcp-iface=nope0', '--ipxe-bin-dir=gone'],
    { 'hardware.yaml': { [MAC]: { ipAddress: '1.2.3' } } },
  )
  expect(status).toBe(1)
  expect(errors).toEqual(
    expect.arrayContaining(
      matching(
        /^ports: TFTP .*in use/,
        /^interfaces: .*nope0/,
        /^binaries: .*gone/,
        /^store: .*1 bad/,
      ),
    ),
  )
})

test('it doubts an advertised address of another host, and a state folder that is a file', async () => {
  const { warnings } = await doctor(['--public-ipv4=203.0.113.9', '--state-dir=linux/state'])
  expect(warnings).toEqual(
    expect.arrayContaining(
      matching(/^advertised: .*203.0.113.9, which is not/, /^state: .*--state-dir/),
    ),
  )
})

test("it tries each profile's files once, and waits for no whole download", async () => {
  const asked = []
  const origin = createServer(({ url }, response) => {
    asked.push(url)
    if (url === '/endless') response.write('a start')
    else response.writeHead(404).end()
  })
  await once(origin.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => origin.close().closeAllConnections())
  const url = `http://user:hunter2@127.0.0.1:${origin.address().port}`
  const profiles = {
    debian: { kernel: `${url}/endless` },
    gone: { kernel: `${url}/endless`, initrd: [`${url}/lost`, 'absent'] },
  }
  const { errors, fine } = await doctor([], { 'aglet.yaml': { ...SITE['aglet.yaml'], profiles } })
  expect(errors).toEqual(
    matching(/gone: http:\/\/127.*\/lost .*404/, /gone: .*absent does not exist/),
  )
  expect(fine).toContain('profiles: debian: 1 file can be fetched')
  expect(asked.sort()).toEqual(['/endless', '/lost'])
})

test('a wrong asset folder or ISO is found before a machine asks for it', async () => {
  const flags = ['--iso-enabled', '--iso-url=hook.iso', '--asset-dir=assets']
  expect((await doctor(flags)).errors).toEqual(
    matching(/^files: --asset-dir cannot be read/, /^files: --iso-url: .*hook.iso does not exist/),
  )
  const { errors, fine } = await doctor(flags, { 'hook.iso': 'iso', 'assets/a': 'a' })
  expect(errors).toEqual([])
  expect(fine).toContain('files: --iso-url can be fetched')
})

test('a bad setting is a finding too', async () => {
  const { status, errors } = await doctor(['--dhcp-mode=fast'])
  expect([status, errors]).toEqual([1, matching(/^configuration: --dhcp-mode/)])
})

test('the ports of a daemon that runs are no fault', async () => {
  const aglet = await startSite()
  const { status, output } = await aglet.run('doctor', `--tftp-addr=127.0.0.1:${aglet.ports.tftp}`)
  expect(output).toMatch(/ok +TFTP listens on 127.*\nstore +ok +file, current, 2 records/s)
  expect(status).toBe(0)
})
