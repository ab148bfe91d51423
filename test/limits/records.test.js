import { renameSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { FileStore } from '../../src/hardware/stores/file.ts'
import { folderWith } from '../support/aglet.js'
import { contextWith, read } from '../support/context.js'

// A million records take minutes to read, so the same code runs here under a smaller limit.
vi.mock('../../src/config/limits.ts', async (actual) => ({ ...(await actual()), MAX_RECORDS: 5 }))

const macs = (count, first = 10) =>
  Array.from({ length: count }, (_, index) => `52:54:00:00:00:${first + index}`)
const interfaces = (list) => list.map((mac) => ({ dhcp: { mac } }))
const csv = (list) => ['mac', ...list].join('\n')

test.each([
  ["Smee's file", (list) => Object.fromEntries(list.map((mac) => [mac, {}]))],
  ['CSV', csv],
  ["Boots' JSON", (list) => [{ id: 'a', network: { interfaces: interfaces(list) } }]],
  ['a manifest', (list) => ({ kind: 'Hardware', spec: { interfaces: interfaces(list) } })],
])('%s holds records up to the limit', (_name, fileOf) => {
  expect(read(fileOf(macs(5))).records).toHaveLength(5)
  expect(read(fileOf(macs(6)))).toMatchObject({
    state: 'broken',
    problems: [{ message: expect.stringContaining('holds 6 records, and the limit is 5. Remove') }],
  })
})

test("a folder's files count together, and one that is renamed counts once", async () => {
  const folder = folderWith({ 'a.csv': csv(macs(3)), 'b.csv': csv(macs(2, 20)) })
  const store = await FileStore.open(folder, { bus: contextWith().bus, networks: () => [] })
  onTestFinished(() => store.close())
  expect(store.status()).toMatchObject({ state: 'current', records: 5 })

  renameSync(join(folder, 'a.csv'), join(folder, 'c.csv'))
  await expect.poll(() => store.machines.byMac(macs(1)[0]).machine?.source).toContain('c.csv')
  expect(store.status().state).toBe('current')

  writeFileSync(join(folder, 'b.csv'), csv(macs(3, 20)))
  await expect.poll(() => store.status().reason).toContain('with the other files it holds 6')
  expect([...store.machines.macs()]).toHaveLength(5)
})
