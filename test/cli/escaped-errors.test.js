import { expect, test } from 'vitest'
import { startAglet } from '../support/aglet.js'
import { MAC, NODE } from '../support/context.js'

const FAULTS = `process.on('SIGUSR2', () => {
  Promise.reject(new Error('a rejection'))
  setTimeout(() => { throw new Error('an exception') })
})`

test('an error that escapes every handler is logged with its stack, and the daemon serves on', async () => {
  const aglet = await startAglet([], {
    files: { 'hardware.yaml': { [MAC]: NODE }, 'faults.mjs': FAULTS },
    env: { NODE_OPTIONS: '--import=./faults.mjs' },
  })
  aglet.child.kill('SIGUSR2')
  await aglet.waitFor(/an exception.*\n/, 20_000)
  expect(aglet.logs.flatMap(({ stack }) => stack?.split('\n', 1) ?? [])).toEqual([
    'Error: a rejection',
    'Error: an exception',
  ])
  expect((await aglet.dhcp({})).type).toBe('OFFER')
  expect(await aglet.stop('SIGTERM')).toBe(0)
})
