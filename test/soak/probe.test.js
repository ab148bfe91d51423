import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { expect, onTestFinished, test } from 'vitest'
import { leaksBetween } from './ledger.js'

const LEAKS = {
  timers: 'setInterval(() => {}, 1e6).unref()',
  descriptors: "require('node:dgram').createSocket('udp4').bind(0, '127.0.0.1')",
  memory: 'globalThis.kept = Array.from({ length: 200_000 }, () => ({}))',
}

test.each(Object.entries(LEAKS))('the probe sees a real leak of %s', async (name, leak) => {
  const program = `process.stdin.on('data', () => { ${leak}; console.log() }); console.log()`
  const probe = `--import=${new URL('probe.js', import.meta.url)}`
  const child = spawn(process.execPath, [probe, '-e', program], {
    stdio: ['pipe', 'pipe', 'inherit', 'ipc'],
  })
  onTestFinished(() => child.kill())
  const measure = async () => (child.send('measure'), (await once(child, 'message'))[0])

  await once(child.stdout, 'data')
  const start = await measure()
  expect(leaksBetween(start, await measure())).toEqual([])
  child.stdin.write('\n')
  await once(child.stdout, 'data')
  expect(leaksBetween(start, await measure())).toEqual([expect.stringContaining(`${name} grew`)])
})
