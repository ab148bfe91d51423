import { readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { folderWith, runAglet, startAglet } from '../support/aglet.js'

const READY = { status: 0, output: 'the daemon is ready\n' }
const failure = (text) => ({ status: 1, output: expect.stringContaining(text) })

test('it passes while the daemon is ready, and fails while it drains and once it has gone', async () => {
  const daemon = await startAglet(['--drain-time=1m'])
  const health = () => runAglet(['health', `--http-addr=127.0.0.1:${daemon.ports.http}`])
  expect(await health()).toMatchObject(READY)

  daemon.child.kill('SIGTERM')
  await expect.poll(async () => (await daemon.http('/readyz')).status).toBe(503)
  expect(await health()).toMatchObject(failure('status 503'))

  await daemon.stop()
  expect(await health()).toMatchObject(failure('ECONNREFUSED'))
})

test('the listeners file leads to the port, and a link in its place is not followed', async () => {
  const folder = folderWith({ precious: 'kept' })
  const env = { AGLET_LISTENERS_FILE: join(folder, 'listeners.json') }
  symlinkSync('precious', env.AGLET_LISTENERS_FILE)
  await startAglet([], { env })
  await expect.poll(() => runAglet(['health'], { env })).toMatchObject(READY)
  expect(readFileSync(join(folder, 'precious'), 'utf8')).toBe('kept')
})

test('a daemon that cannot write the file warns, and serves', async () => {
  const daemon = await startAglet(['--listeners-file=missing/listeners.json'])
  await daemon.waitFor('will not find this daemon', 15_000)
  expect(await daemon.script()).toContain('#!ipxe')
})

test.each([
  ['is missing', {}, 'Wait for it to start'],
  ['is not JSON', { listeners: 'text' }, 'it is not JSON'],
  ['has no HTTP', { listeners: {} }, 'HTTP is off'],
])('it fails if the listeners file %s', async (_name, files, message) => {
  const health = await runAglet(['health', '--listeners-file=listeners'], { files })
  expect(health).toMatchObject(failure(message))
})
