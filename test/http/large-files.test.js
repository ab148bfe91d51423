import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { readdirSync, truncateSync, writeFileSync } from 'node:fs'
import { get } from 'node:http'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { describe, expect, test } from 'vitest'
import { startAglet } from '../support/aglet.js'

/** More than the kernel's buffers hold, so a client that does not read stops the sending. */
const IMAGE = randomBytes(32 * 1024 * 1024)

describe.each([true, false])('a large file, with --native-sockets=%s', (native) => {
  async function serving() {
    const aglet = await startAglet(['--asset-dir=assets', `--native-sockets=${native}`], {
      files: { 'hardware.yaml': {}, 'assets/image': IMAGE },
    })
    const open = async (headers) => {
      const where = { host: '127.0.0.1', port: aglet.ports.http, path: '/assets/image' }
      return (await once(get({ ...where, headers, agent: false }), 'response'))[0]
    }
    return { aglet, open, path: join(aglet.folder, 'assets/image') }
  }

  test('arrives whole and in ranges, while other clients do not read', async () => {
    const { open } = await serving()
    const idle = await Promise.all(Array.from({ length: 5 }, () => open()))
    expect((await buffer(await open())).equals(IMAGE)).toBe(true)
    const part = await buffer(await open({ range: 'bytes=1001-9000000' }))
    expect(part.equals(IMAGE.subarray(1001, 9_000_001))).toBe(true)
    for (const response of idle) expect((await buffer(response)).equals(IMAGE)).toBe(true)
  })

  test.each([
    ['shrinks', (path) => truncateSync(path, 1000)],
    ['is rewritten', (path) => writeFileSync(path, 'changed', { flag: 'r+' })],
  ])('that %s meanwhile is cut short, and the log says why', async (_how, change) => {
    const { aglet, open, path } = await serving()
    const response = await open()
    change(path)
    await expect(buffer(response)).rejects.toThrow('aborted')
    await aglet.waitFor('it changed while it was being sent')
  })

  test('leaves nothing open when its clients go', async () => {
    const { aglet, open } = await serving()
    const descriptors = () => readdirSync(`/proc/${aglet.child.pid}/fd`).length
    await buffer(await open())
    const before = descriptors()
    const responses = await Promise.all(Array.from({ length: 8 }, () => open()))
    expect(descriptors()).toBeGreaterThan(before)
    for (const response of responses) response.destroy()
    await expect.poll(descriptors).toBeLessThanOrEqual(before)
  })
})
