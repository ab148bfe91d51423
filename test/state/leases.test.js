import { existsSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import { afterEach, expect, onTestFinished, test, vi } from 'vitest'
import { readRange } from '../../src/config/address-range.ts'
import { openLocalState } from '../../src/state/local.ts'
import { PoolLeases } from '../../src/state/pool-leases.ts'
import { RowCopy } from '../../src/state/table.ts'
import { folderWith } from '../support/aglet.js'

const poolOf = (...ranges) => ({
  network: 'lab',
  ranges: ranges.map((text) => readRange(text, text.includes(':') ? 6 : 4)),
})
const POOL = poolOf('192.0.2.100-102')
const [ann, bob, cy, di] = ['ann', 'bob', 'cy', 'di'].map((id) => ({ id }))
const HOUR = 3600

async function open(folder = join(folderWith(), 'state'), options = {}) {
  const state = await openLocalState(folder, options)
  onTestFinished(() => state.close())
  const { leases } = state
  const take = async (holder, pool = POOL, seconds = HOUR) => {
    const address = leases.offer(pool, holder)
    return address && (await leases.grant(pool, holder, address, seconds)).lease.address
  }
  return { state, leases, take, folder }
}

function pass(seconds) {
  vi.setSystemTime(Date.now() + seconds * 1000)
}
afterEach(() => vi.useRealTimers())

test('an offer is held for 30 seconds, and stores nothing', async () => {
  const { leases, folder } = await open()
  expect([ann, bob, ann, cy, di].map((holder) => leases.offer(POOL, holder))).toEqual([
    '192.0.2.100',
    '192.0.2.101',
    '192.0.2.100',
    '192.0.2.102',
    undefined,
  ])
  expect(await leases.grant(POOL, di, '192.0.2.100', HOUR)).toEqual({ status: 'taken' })
  pass(31)
  expect(leases.offer(POOL, di)).toBe('192.0.2.100')
  expect(existsSync(folder)).toBe(false)
})

test('leases survive a restart, and one without an end never expires', async () => {
  const first = await open()
  const holder = { id: 'port', mac: '52:54:00:00:00:01', hostname: 'node1' }
  await first.take(ann)
  await first.leases.grant(POOL, holder, '192.0.2.102', undefined)
  await first.state.close()
  const { leases } = await open(first.folder)
  expect(leases.heldBy(POOL, ann).address).toBe('192.0.2.100')
  expect(leases.usage(POOL)).toEqual({ size: 3, leased: 2 })
  pass(1e9)
  expect(leases.all()).toMatchObject([{ address: '192.0.2.102', holder, expires: undefined }])
})

test('an expired address waits for its holder until the unused ones are gone', async () => {
  const { leases, take } = await open()
  await take(ann, POOL, 20)
  await take(bob, POOL, 10)
  pass(60)
  expect(leases.byAddress('192.0.2.100')).toBeUndefined()
  expect(await take(cy)).toBe('192.0.2.102')
  expect(await take(di)).toBe('192.0.2.101')
  expect(await take(ann)).toBe('192.0.2.100')
  expect(await take(bob)).toBeUndefined()
})

test('only the holder can release or decline, and a declined address rests for an hour', async () => {
  const { leases, take } = await open()
  const pool = poolOf('192.0.2.100/32')
  const address = await take(ann, pool)
  await Promise.all([leases.release(bob, address), leases.decline(bob, address)])
  expect(leases.byAddress(address).holder).toEqual(ann)
  const declining = leases.decline(ann, address)
  expect(leases.offer(pool, ann)).toBeUndefined()
  await declining
  expect([leases.offer(pool, ann), leases.all(), leases.declined().length]).toEqual([
    undefined,
    [],
    1,
  ])
  pass(HOUR)
  expect(await take(bob, pool)).toBe(address)
  await leases.release(bob, address)
  expect(await take(cy, pool)).toBe(address)
})

test('a holder moves off an address that has become excluded, and keeps one lease', async () => {
  const { leases, take } = await open()
  await take(ann)
  leases.exclude((address) => address === '192.0.2.100')
  expect(await leases.grant(POOL, ann, '192.0.2.100', HOUR)).toEqual({ status: 'taken' })
  expect(await take(ann)).toBe('192.0.2.101')
  await expect.poll(() => leases.all().map(({ address }) => address)).toEqual(['192.0.2.101'])
})

test('a wish is granted inside the pool only, through all its ranges', async () => {
  const { leases } = await open()
  const pool = poolOf('192.0.2.9/32', '192.0.2.20-21')
  expect(leases.offer(pool, ann, '192.0.2.21')).toBe('192.0.2.21')
  expect(leases.offer(pool, bob, '192.0.2.10')).toBe('192.0.2.9')
  expect(leases.offer(pool, cy, '192.0.2.21')).toBe('192.0.2.20')
})

test('a holder has an address of each family, and a /64 is bounded', async () => {
  const { leases, take } = await open()
  const pool = poolOf('2001:db8::100-2001:db8::ffff:ffff:ffff:ffff')
  expect([await take(ann), await take(ann, pool)]).toEqual(['192.0.2.100', '2001:db8::100'])
  expect(leases.usage(pool)).toEqual({ size: 2 ** 18, leased: 1 })
  expect(leases.ofHolder('ann')).toHaveLength(2)
})

test('a flood of offers pushes out the oldest', async () => {
  const { leases } = await open()
  const pool = poolOf('10.0.0.0/8')
  const first = leases.offer(pool, ann)
  for (let n = 0; n < 40_000; n++) leases.offer(pool, { id: `${n}` })
  expect(leases.offer(pool, bob, first)).toBe(first)
})

test('whatever two users of one folder ask at once, no address has two holders', async () => {
  const request = fc.record({ side: fc.nat(1), holder: fc.nat(5), host: fc.nat(2) })
  await fc.assert(
    fc.asyncProperty(fc.array(request, { minLength: 8 }), async (requests) => {
      const first = await open()
      await first.state.markInstalled('52:54:00:00:00:01', 'debian')
      const sides = [first, await open(first.folder)]
      const grants = await Promise.all(
        requests.map(({ side, holder, host }) =>
          sides[side].leases.grant(POOL, { id: `${holder}` }, `192.0.2.10${host}`, HOUR),
        ),
      )
      const leases = grants.flatMap(({ lease }) => lease ?? [])
      expect(leases).not.toEqual([])
      const pairs = new Set(leases.map(({ address, holder }) => `${address} ${holder.id}`))
      expect(pairs.size).toBe(new Set(leases.map(({ address }) => address)).size)
    }),
    { numRuns: 10 },
  )
})

test("a commit that trusts its copy still heeds another process's lease", async () => {
  // With the clock stopped, a copy never seems old.
  vi.useFakeTimers({ toFake: ['performance'] })
  const first = await open()
  await first.take(ann)
  const second = await open(first.folder)
  await second.leases.grant(POOL, bob, '192.0.2.101', HOUR)
  expect(first.leases.byAddress('192.0.2.101')).toBeUndefined()
  expect(await first.leases.grant(POOL, cy, '192.0.2.101', HOUR)).toEqual({ status: 'taken' })

  // By the copy, this edit changes nothing, so no write would find out that the copy is old.
  await first.leases.revoke('192.0.2.100')
  await second.leases.grant(POOL, ann, '192.0.2.100', HOUR)
  await first.leases.revoke('192.0.2.100')
  expect((await open(first.folder)).leases.all().map(({ holder }) => holder.id)).toEqual(['bob'])
})

test('a release does not wait for a daemon that never stops leasing', async () => {
  const daemon = await open()
  const pool = poolOf('10.0.0.0/16')
  const [address] = await Promise.all(
    Array.from({ length: 6000 }, (_, n) => daemon.take({ id: `old ${n}` }, pool)),
  )
  const command = await open(daemon.folder)
  let released = false
  const busy = (async () => {
    for (let n = 0; n < 3000 && !released; n++) await daemon.take({ id: `new ${n}` }, pool)
    return released
  })()
  await daemon.take(ann, pool)
  await daemon.take(bob, pool)
  await command.leases.revoke(address)
  released = true
  expect(await busy).toBe(true)
  await expect.poll(() => daemon.leases.byAddress(address)).toBeUndefined()
  await expect.poll(() => command.leases.usage(pool)).toEqual(daemon.leases.usage(pool))
})

test('only leases without an end are endless, until they are released', async () => {
  const { leases, take } = await open()
  await take(ann)
  await leases.grant(POOL, bob, '192.0.2.101', undefined)
  await leases.grant(POOL, { ...bob, recorded: true }, '192.0.2.101', undefined)
  expect(leases.endless()).toMatchObject([{ address: '192.0.2.101', holder: { recorded: true } }])
  await leases.release(bob, '192.0.2.101')
  expect(leases.endless()).toEqual([])
})

test('however slow writes and repeated requests interleave, no acknowledged lease is undone', async () => {
  const step = fc.record({ act: fc.nat(2), holder: fc.nat(1), host: fc.nat(2) })
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 30, maxLength: 60 }), async (steps) => {
      const copy = new RowCopy()
      const writes = []
      const table = {
        rows: () => copy.rows,
        listen: (listener) => copy.listeners.push(listener),
        update: (key, edit) =>
          new Promise((resolve) =>
            writes.push(() => {
              // Another replica always comes first for this one.
              if (key === '192.0.2.100') return resolve({ holder: cy })
              copy.set(key, edit(copy.rows.get(key)))
              resolve(copy.rows.get(key))
            }),
          ),
      }
      const leases = new PoolLeases(table, 'in-order')
      const acknowledged = new Set()
      const pair = ({ holder, address }) => `${holder.id} ${address}`
      for (const { act, holder, host } of steps) {
        if (act === 0) writes.shift()?.()
        else {
          void leases
            .grant(POOL, [ann, bob][holder], `192.0.2.10${host}`, HOUR)
            .then(({ lease }) => lease && acknowledged.add(pair(lease)))
        }
        await new Promise(setImmediate)
      }
      expect(new Set(leases.all().map(pair))).toEqual(acknowledged)
      for (const { id } of [ann, bob]) expect(leases.ofHolder(id).length).toBeLessThan(2)
    }),
    { numRuns: 500 },
  )
})

test('a large table is read in the background, and nothing is offered until it is whole', async () => {
  const first = await open()
  const pool = poolOf('10.0.0.0/20')
  await Promise.all(Array.from({ length: 2500 }, (_, n) => first.take({ id: `${n}` }, pool)))
  const { leases, state } = await open(first.folder, { readInBackground: true })
  expect(leases.offer(pool, ann)).toBeUndefined()
  await state.loaded()
  expect([leases.unavailable, leases.all().length]).toEqual([undefined, 2500])

  for (const address of ['10.0.0.0', '10.0.9.9']) await first.leases.revoke(address)
  await expect.poll(() => leases.all().length).toBe(2498)
})

test('a grant that cannot be stored fails, and leases nothing', async () => {
  const { leases } = await open(join(folderWith({ file: 'x' }), 'file', 'state'))
  expect(await leases.grant(POOL, ann, '192.0.2.100', HOUR)).toEqual({
    status: 'failed',
    reason: expect.stringContaining('--state-dir'),
  })
  expect(leases.all()).toEqual([])
})
