import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { startSite } from '../support/admin.js'
import { pxe } from '../support/dhcp-packets.js'

const macOf = (n) =>
  `52:54:00:00:${[n >> 8, n & 255].map((byte) => byte.toString(16).padStart(2, '0')).join(':')}`
const CROWD = Object.fromEntries(
  Array.from({ length: 300 }, (_, n) => [
    macOf(n),
    {
      ipAddress: `10.0.${1 + (n >> 7)}.${1 + (n & 127)}/16`,
      netboot: { allowPxe: true, profile: 'p', once: 'fetched' },
    },
  ]),
)

test('the boots that a large store is warmed up with leave no trace', async () => {
  const aglet = await startSite(['--log-level=debug'], {
    'hardware.yaml': CROWD,
    'aglet.yaml': { profiles: { p: { kernel: 'linux' } } },
  })
  await aglet.dhcp({ mac: macOf(7), options: pxe(7) })
  await aglet.waitFor(macOf(7))
  expect(new Set(aglet.output.match(/52:54:00[:0-9a-f]{9}/g))).toEqual(new Set([macOf(7)]))
  const { machines } = await aglet.api('/machines')
  expect(machines.map(({ mac }) => mac)).toEqual([macOf(7)])
  expect(existsSync(join(aglet.folder, 'state'))).toBe(false)
})
