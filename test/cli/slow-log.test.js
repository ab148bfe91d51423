import { expect, test } from 'vitest'
import { startAglet } from '../support/aglet.js'
import { NODE } from '../support/context.js'

test('a log that nobody reads stops no answer, and its dropped lines are counted', async () => {
  const aglet = await startAglet()
  aglet.child.stdout.pause()
  // Each line holds its URL twice, so these come to about three times what the log will hold back.
  const path = `/ipxe/${'x'.repeat(12_000)}/autoexec.ipxe`
  for (let count = 0; count < 1000; count++) await (await aglet.http(path)).text()
  expect((await aglet.dhcp({})).yiaddr).toBe(NODE.ipAddress)
  aglet.child.stdout.resume()
  const [, dropped] = await aglet.waitFor(/dropped (\d+) log lines/)
  expect(Number(dropped)).toBeGreaterThan(0)
})
