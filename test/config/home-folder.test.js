import { expect, test, vi } from 'vitest'
import { defaultStateFolder } from '../../src/state/local.ts'

vi.mock('node:os', async (original) => ({
  ...(await original()),
  homedir() {
    throw new Error('uv_os_homedir returned ENOENT')
  },
}))

test.each([
  [{}, '/.local/state/aglet'],
  [{ HOME: '/home/op' }, '/home/op/.local/state/aglet'],
])('a user that no database lists, with %j, keeps its state in %s', (environment, folder) => {
  expect(defaultStateFolder(environment, 61234)).toBe(folder)
})
