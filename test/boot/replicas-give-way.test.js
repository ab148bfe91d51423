import { expect, test } from 'vitest'
import { serveDhcp } from '../../src/dhcp/server.ts'
import { contextWith, LINK, MAC, NODE, SERVER } from '../support/context.js'
import { dhcpPacket, ip, pxe } from '../support/dhcp-packets.js'
import { server6 } from '../dhcp6/support.js'

const WELL = { whyNotReady: () => undefined, isStale: () => false, traceparentOf: () => undefined }
const STALE = { ...WELL, isStale: () => true }
const DRAINING = { ...WELL, whyNotReady: () => 'Aglet is draining.' }
const REBOOT = { type: 'REQUEST', options: { 50: ip(NODE.ipAddress) } }
const CHOSEN = { type: 'REQUEST', options: { ...REBOOT.options, 54: ip(SERVER) } }

function asReplica(context, monitor, isShared = true) {
  context.state.shared = isShared ? {} : undefined
  return Object.assign(context, { monitor })
}

function ask(context, packet) {
  const data = dhcpPacket({ mac: MAC, ...packet })
  const from = { remoteAddress: '0.0.0.0', remotePort: 68, broadcast: true }
  return new Promise((send) =>
    serveDhcp('dhcp', context, { data, localAddress: SERVER, link: LINK, ...from }, { send }),
  )
}

/** Both must answer. The one in question has been asked first. */
async function winnerOf(inQuestion, other) {
  const answers = [inQuestion.then(() => 'it'), other.then(() => 'the other')]
  const winner = await Promise.race(answers)
  await Promise.all(answers)
  return winner
}

test.each([
  ['a stale replica', 'a DISCOVER', 'the other', STALE, {}],
  ['a draining replica', 'a DISCOVER', 'the other', DRAINING, {}],
  ['a stale replica', 'a REQUEST to any server', 'the other', STALE, REBOOT],
  ['a stale replica', 'a REQUEST to itself', 'it', STALE, CHOSEN],
  ['a current replica', 'a DISCOVER', 'it', WELL, {}],
  ['a stale daemon with local state', 'a DISCOVER', 'it', STALE, {}, { isShared: false }],
  ['a stale proxy', 'a DISCOVER', 'it', STALE, { options: pxe(0) }, { mode: 'proxy' }],
])('when %s gets %s, %s answers first', async (_who, _what, winner, monitor, packet, setup) => {
  const site = () => contextWith({ flags: { 'dhcp-mode': setup?.mode ?? 'reservation' } })
  const replicas = [asReplica(site(), monitor, setup?.isShared), asReplica(site(), WELL)]
  expect(await winnerOf(...replicas.map((replica) => ask(replica, packet)))).toBe(winner)
})

test('a stale replica advertises after a current one', async () => {
  const [stale, current] = [await server6(), await server6()]
  asReplica(stale.context, STALE)
  asReplica(current.context, WELL)
  const answers = [stale.ask(), current.ask()]
  expect(await winnerOf(...answers)).toBe('the other')
  for (const answer of answers) expect((await answer).reply.type).toBe('ADVERTISE')
})
