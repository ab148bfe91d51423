import { expect, test } from 'vitest'
import { findNamed } from '../../src/admin/explain/find-named.ts'
import { POOL, server6, STRANGER } from './support.js'

/** Type 2, as systemd-networkd sends: an enterprise number and an id. */
const DUID = '00:02:00:00:ab:11:01:02:03:04:05:06:07:08'
const duid = Buffer.from(DUID.replaceAll(':', ''), 'hex')
const MEND = /hold no MAC.*link-layer DUID/

test('a client that shows no MAC is told apart from a stranger, in one notice a link', async () => {
  const { ask, context } = await server6()
  const notices = () => context.events.filter(({ kind }) => kind === 'notice')
  expect((await ask({ mac: STRANGER })).event.reason).toContain('it has no record')
  expect(notices()).toEqual([])
  for (const attempt of [await ask({ duid }), await ask({ duid })])
    expect(attempt.event).toMatchObject({ duid: DUID, reason: expect.stringMatching(MEND) })
  expect(notices()).toMatchObject([{ level: 'info', message: expect.stringMatching(MEND) }])
})

test('its pool lease is explained, by its address and by its DUID', async () => {
  const { ask, context, leases } = await server6({ ipv6: { assignmentRange: POOL } })
  const { event } = await ask({ type: 'REQUEST', duid })
  expect(event.reason).toMatch(MEND)
  const server = { ...context, state: { leases } }
  for (const name of [event.ipAddress, DUID.toUpperCase()]) {
    await expect(findNamed(name, { server })).rejects.toThrow(
      `2001:db8:1::100 is leased to the DUID ${DUID}, but its DUID`,
    )
  }
})
