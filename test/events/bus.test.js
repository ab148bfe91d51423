import { setImmediate as nextTurn } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { EventBus } from '../../src/events/bus.ts'

const dhcp = (reason) => ({ kind: 'dhcp', reason })

function listenTo(bus) {
  const heard = []
  bus.subscribe((event) => heard.push(event.reason ?? event.message))
  return heard
}

test('events that may wait arrive at the end of the turn, once', async () => {
  const bus = new EventBus()
  const heard = listenTo(bus)
  bus.emitSoon(dhcp('one'))
  bus.emitSoon(dhcp('two'))
  expect(heard).toEqual([])
  await nextTurn()
  bus.emitSoon(dhcp('three'))
  await nextTurn()
  expect(heard).toEqual(['one', 'two', 'three'])
})

test('a later event does not overtake them', async () => {
  const bus = new EventBus()
  const heard = listenTo(bus)
  bus.emitSoon(dhcp('one'))
  bus.notice('info', 'stopped')
  await nextTurn()
  expect(heard).toEqual(['one', 'stopped'])
})

test("a subscriber's fault is reported, and costs no other event", async () => {
  const bus = new EventBus()
  const first = listenTo(bus)
  bus.subscribe(({ reason }) => {
    if (reason === 'one') throw new Error('broken')
  })
  const last = listenTo(bus)
  bus.emitSoon(dhcp('one'))
  bus.emitSoon(dhcp('two'))
  await nextTurn()
  const all = ['one', 'two', 'recording a dhcp event: broken']
  expect([first, last.toSorted()]).toEqual([all, all.toSorted()])
})
