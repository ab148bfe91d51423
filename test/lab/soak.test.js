import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { Running } from '../../scripts/lab/process.js'

const SOAK = join(import.meta.dirname, '..', 'soak', 'run.js')

test('a short soak loses nothing and leaks nothing', async () => {
  const soak = new Running([process.execPath, SOAK, '--duration=10'])
  onTestFinished(() => soak.stop('SIGINT'))
  expect(await soak.exited, soak.output).toBe(0)
  for (const store of ['file', 'kubernetes']) expect(soak.output).toMatch(RegExp(`${store}: [1-9]`))
})
