import { expect, test } from 'vitest'
import { leaksBetween, Ledger } from './ledger.js'

const GRACE_MS = 100
const boot = (record, profile) => ({
  script: `record=${record} profile=${profile}`,
  digests: ['d'],
})

/** The machine `a` has a lease, and its record and the profile were edited at the time 1000. */
function ledgerWithHistory() {
  const ledger = new Ledger(['d'], GRACE_MS)
  ledger.leased({ mac: 'a', address: '1' })
  for (const subject of ['a', 'profile']) ledger.edited(subject, 1000)
  return ledger
}

test('a run in which nothing is lost passes', () => {
  const ledger = ledgerWithHistory()
  ledger.booted('a', 1050, boot(0, 0))
  expect(ledger.isCurrent('a')).toBe(false)
  ledger.leased({ mac: 'a', address: '1' })
  ledger.booted('a', 2000, boot(1, 1))
  ledger.checkStored([{ mac: 'a', address: '1' }], ['a'])
  expect([ledger.isCurrent('a'), ...ledger.failures]).toEqual([true])
})

test.each([
  ['a did not boot: TFTP', (ledger) => ledger.booted('a', 0, { failure: 'TFTP' })],
  ['a got a damaged file', (ledger) => ledger.booted('a', 0, { ...boot(1, 1), digests: ['e'] })],
  ['a booted without an edit of its record', (ledger) => ledger.booted('a', 2000, boot(0, 1))],
  ['a booted without an edit of its profile', (ledger) => ledger.booted('a', 2000, boot(1, 0))],
  [
    'a booted without an edit of its record',
    (ledger) => [1, 0].forEach((edit) => ledger.booted('a', 1050, boot(edit, 1))),
  ],
  ['a had 1, and was then given 2', (ledger) => ledger.leased({ mac: 'a', address: '2' })],
  ['1 was given to both a and b', (ledger) => ledger.leased({ mac: 'b', address: '1' })],
  ['the lease of 1 to a was not stored', (ledger) => ledger.checkStored([], ['a'])],
])('the soak fails with "%s"', (failure, happen) => {
  const ledger = ledgerWithHistory()
  happen(ledger)
  expect([...ledger.failures]).toEqual([failure])
})

test.each(Object.entries({ memory: 4e6, resident: 2e8, descriptors: 1, timers: 1 }))(
  'the soak fails where %s grew by %i',
  (name, growth) => {
    const start = { memory: 3e7, resident: 1e8, descriptors: 30, timers: 9 }
    expect(leaksBetween(start, start)).toEqual([])
    expect(leaksBetween(start, { ...start, [name]: start[name] + growth })).toEqual([
      expect.stringContaining(`${name} grew`),
    ])
  },
)
