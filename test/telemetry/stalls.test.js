import { describe, expect, test } from 'vitest'
import {
  ADDRESS,
  dhcp,
  http,
  IPXE,
  journalWith,
  kernel,
  lease,
  MAC,
  offer,
  PATIENCE_MS,
  report,
  script,
  SCRIPT_URL,
  stranger,
  SYSTEM,
  tftp,
  wholeBoot,
} from '../support/boot-events.js'

const SILENCE = PATIENCE_MS + 1000
const MINUTE = 60_000
const loader = tftp('ipxe.efi')
const missing = (file) =>
  tftp(file, { outcome: 'not-found', reason: 'file not found', transfer: null })
const died = (more) => tftp('ipxe.efi', { outcome: 'timed-out', reason: 'no answer', ...more })
const unanswered = (request, outcome, reason) => dhcp(request, undefined, { outcome, reason })
const times = (count, ...steps) => Array.from({ length: count }, () => steps)
const DENIED = { denial: 'netboot.allowPxe is not true, so it boots its disk' }
const PROXY = { proxy: true }

test.each([
  ['an offer never taken', [offer()], 'offer-not-taken', /snooping/],
  ['the same, however often it asks', times(9, offer(), 4000), 'offer-not-taken', /snooping/],
  [
    'an offer lost behind a relay',
    [offer({ relay: '10.0.0.1' })],
    'offer-not-taken',
    /relay 10.0.0.1/,
  ],
  ['a proxy with no lease server', [offer()], 'offer-not-taken', /no other DHCP server/, PROXY],
  [
    'another server chosen',
    [offer(), unanswered('REQUEST', 'other-server', 'it chose the DHCP server 192.0.2.2')],
    'other-dhcp-server',
    /192\.0\.2\.2/,
  ],
  ['no TFTP request', lease(), 'no-loader-request', /port 69/],
  ['the same at a replica', lease(), 'no-loader-request', /another replica/, { hasReplicas: true }],
  [
    "no TFTP request on another server's lease",
    [offer(), unanswered('REQUEST', 'ignored', '')],
    'no-loader-request',
    /port 69/,
    PROXY,
  ],
  [
    'no request for HTTP Boot',
    lease({ file: 'http://u:pw@h/ipxe.efi' }),
    'no-loader-request',
    /http:\/\/\*\*\*@h/,
  ],
  ['a fall back to the disk', [lease(), lease(SYSTEM)], 'no-loader-request', /port 69/],
  ['a lost first block', [lease(), died({ firstBlockLost: true })], 'mtu', /1500 bytes.*size=1200/],
  [
    'a lost small block',
    [lease(), died({ firstBlockLost: true, transfer: { blockSize: 512 } })],
    'transfer-failed',
    /No answer/,
  ],
  ['a transfer that dies later', [lease(), died()], 'transfer-failed', /No answer/],
  ['a loader that we lack', [lease(), missing('ipxe.efi')], 'not-served', /File not found/],
  ['iPXE that never speaks', [lease(), loader], 'no-script-request', /Secure Boot/],
  ['iPXE that cannot reach HTTP', [lease(), loader, lease(IPXE)], 'no-script-request', SCRIPT_URL],
  ['no kernel request', [lease(), loader, script()], 'no-kernel-request', /console/],
  [
    'a script refused',
    [lease(IPXE), script({ status: 403, reason: 'not its address' })],
    'not-served',
    /Not its address/,
  ],
  [
    'a script that is a dead end',
    [lease(IPXE), script({ deadEnd: true, reason: 'set --osie-url' })],
    'not-served',
    /--osie-url/,
  ],
  [
    'a kernel cut short',
    [lease(IPXE), script(), kernel({ cutShort: true })],
    'transfer-failed',
    /kernel broke off/,
  ],
  [
    'an initrd that is missing',
    [wholeBoot(), kernel({ role: 'initrd0', status: 502 })],
    'not-served',
    /its initrd/,
  ],
  ['a kernel that crashes', times(3, wholeBoot(), 2 * MINUTE), 'boot-loop', /crashes/],
  ['a ROM that restarts', times(3, lease(IPXE), script(), kernel(), 5000), 'boot-loop', /crashes/],
  [
    'a loop too quick to stall',
    [times(2, lease(), 5000), wholeBoot()],
    'boot-loop',
    /without fetching iPXE/,
  ],
  [
    'iPXE that loads iPXE',
    [lease(), times(3, loader, lease({ ...IPXE, file: 'tftp://h/ipxe.efi' })), script(), kernel()],
    'boot-loop',
    /keeps loading iPXE/,
  ],
  ['an empty disk', times(3, lease(DENIED), 5000), 'boot-loop', /finds nothing/],
  ['a stall that makes it start again', times(4, lease(), SILENCE), 'no-loader-request', /port 69/],
  [
    'a MAC one digit off',
    [stranger(MAC)],
    'mistyped-mac',
    /52:54:00:0c:00:01.*hardware.yaml:1/,
    { records: ['52:54:00:0c:00:01'] },
  ],
  [
    "the same on a pool's address",
    lease({ file: undefined }),
    'mistyped-mac',
    /52:54:00:00:00:02/,
    { records: ['52:54:00:00:00:02'] },
  ],
  [
    'no answer to our question',
    [lease(IPXE), script({ role: 'question', next: undefined })],
    'no-script-request',
    SCRIPT_URL,
  ],
  [
    'a signed name that is refused',
    [lease(IPXE), script(), kernel({ role: undefined, status: 404, reason: 'not our key' })],
    'not-served',
    /our key/,
  ],
  [
    'a loop that only iPXE reports from',
    times(3, wholeBoot(), report('booting')),
    'boot-loop',
    /crashes/,
  ],
  [
    'a declined address',
    [lease(), unanswered('DECLINE', 'declined', 'it is in use')],
    'address-in-use',
    /ARP/,
  ],
  [
    'a full pool',
    [unanswered('DISCOVER', 'no-address', 'the pool lab is full')],
    'no-address',
    /is full/,
  ],
  [
    'the wrong link',
    [unanswered('DISCOVER', 'wrong-link', 'its subnet is on eth1')],
    'not-served',
    /eth1/,
  ],
  [
    'no binary for it',
    lease({ outcome: 'unbootable', reason: 'no iPXE runs on it', file: undefined }),
    'not-served',
    /No iPXE/,
  ],
  [
    'a failure that it reports',
    [wholeBoot(), report('failed', 'no disk')],
    'reported-failure',
    /No disk/,
  ],
])('it names %s', (_name, steps, kind, words, around) => {
  const { play, journal, notices } = journalWith(around)
  const { state, stall } = play(steps, SILENCE)
  expect([state, stall?.kind]).toEqual(['stalled', kind])
  expect(`${stall.summary} ${stall.cause} ${stall.mend}`).toMatch(words)
  expect(journal.boots(MAC)[0]).toMatchObject({ state, stall })
  // A pool reports its own trouble, once.
  const level = stall.kind === 'no-address' ? 'debug' : 'warn'
  expect(notices.at(-1)).toMatchObject({ level, details: { mac: MAC, stall: kind } })
})

test.each([
  ['a whole boot', wholeBoot(), 'handed-over', 1],
  [
    'a boot with a second DHCP',
    [lease(), loader, lease(IPXE), script(), kernel()],
    'handed-over',
    1,
  ],
  [
    'a ROM that loads our iPXE',
    [lease({ ...IPXE, file: 'tftp://h/a.kpxe' }), tftp('a.kpxe'), lease(IPXE), script(), kernel()],
    'handed-over',
    1,
  ],
  ["a system's DHCP", [wholeBoot(), MINUTE, lease(SYSTEM)], 'running', 1],
  ['a phone-home', [wholeBoot(), report('phone-home')], 'running', 1],
  ['a lease with nothing to boot', lease(SYSTEM), 'leased', 1],
  ['a kernel from another server', [lease(IPXE), script({ next: 'elsewhere' })], 'handed-over', 1],
  ['a boot file on another server', lease(), 'handed-over', 1, { serves: () => false }],
  [
    'files that firmware probes for',
    [lease(), loader, missing('autoexec.ipxe'), missing('revocations.efi'), script(), kernel()],
    'handed-over',
    1,
  ],
  [
    'firmware that needs no iPXE and sends no REQUEST',
    [offer(), tftp('bootcode.bin')],
    'handed-over',
    1,
  ],
  ['a long download', lease(), 'booting', 1, { downloading: () => new Set([ADDRESS]) }],
  ['a stall that it gets over', [lease(), SILENCE, loader, script(), kernel()], 'handed-over', 1],
  [
    'a NAK before its lease',
    [dhcp('REQUEST', 'NAK', { ...SYSTEM, outcome: 'refused' }), lease(SYSTEM)],
    'leased',
    1,
  ],
  ['a loop that has ended', [times(3, wholeBoot()), 10 * MINUTE], 'handed-over', 3],
  ['a record added while it asks', [stranger(MAC), wholeBoot()], 'handed-over', 2],
  [
    'a record opened after the lease',
    [lease(DENIED), loader, script(), kernel()],
    'handed-over',
    1,
  ],
  ['a menu that waits for a person', [lease(IPXE), script({ role: 'menu' })], 'booting', 1],
  [
    'a file that a profile chains to',
    [lease(IPXE), script(), kernel({ role: undefined })],
    'handed-over',
    1,
  ],
  ['an ISO on virtual media', [http('iso', '/iso/a.iso', { status: 206 })], 'handed-over', 1],
  ['boots that are far apart', times(3, wholeBoot(), 11 * MINUTE), 'handed-over', 3],
  ['boots that each phone home', times(3, wholeBoot(), report('phone-home')), 'running', 3],
  [
    'a look at its script from elsewhere',
    [wholeBoot(), script({ client: '192.0.2.1' })],
    'handed-over',
    1,
  ],
  [
    'a scrape from its address',
    [wholeBoot(), 11 * MINUTE, http('other', '/favicon.ico', { status: 404 })],
    'handed-over',
    1,
  ],
  ['a MAC two digits off', [stranger(MAC)], 'unanswered', 1, { records: ['52:54:00:00:00:12'] }],
  [
    'the neighbour of a machine that is there',
    [offer({ mac: '52:54:00:00:00:02' }), stranger(MAC)],
    'unanswered',
    1,
    { records: ['52:54:00:00:00:02'] },
  ],
])('%s is no stall', (_name, steps, state, boots, around) => {
  const { play, journal } = journalWith(around)
  expect(play(steps, SILENCE)).toMatchObject({ state, stall: undefined })
  expect(journal.boots(MAC)).toHaveLength(boots)
})

test('a machine has its time before it is called stalled, and is logged once', () => {
  const { play, notices } = journalWith()
  expect(play(offer(), PATIENCE_MS - 1000).state).toBe('booting')
  expect(play(times(5, 10_000, offer()), SILENCE).state).toBe('stalled')
  expect(notices).toHaveLength(1)
})

describe('a denied machine', () => {
  const toDisk = [lease(DENIED), loader, script({ next: 'disk' })]

  test('names the field, with no warning', () => {
    const { play, notices } = journalWith()
    const { state, stall } = play(toDisk, SILENCE)
    expect([state, stall.kind]).toEqual(['local-disk', 'netboot-denied'])
    expect(stall.cause).toMatch(/^netboot\.allowPxe is not true/)
    expect(notices.map(({ level }) => level)).toEqual(['info'])
  })

  test('is in no loop while its system comes up each time', () => {
    const { play } = journalWith()
    expect(play(times(4, toDisk, lease(SYSTEM))).state).toBe('local-disk')
  })
})

test.each([
  ['firmware', {}, 'handed-over'],
  ['a system', SYSTEM, 'leased'],
])("%s that takes another replica's offer has not stalled", (_who, client, state) => {
  const { play, notices, journal } = journalWith({ hasReplicas: true })
  let handOvers = 0
  journal.observe({ onStep() {}, onTurn() {}, onHandOver: () => handOvers++ })
  const chose = { ...client, outcome: 'other-replica', reason: 'it chose the replica 192.0.2.2' }
  const machine = play(offer(client), dhcp('REQUEST', undefined, chose), SILENCE)
  expect([machine.state, machine.stall, machine.lastStep.failed]).toEqual([state, undefined, false])
  expect([notices, handOvers]).toEqual([[], 0])
})
