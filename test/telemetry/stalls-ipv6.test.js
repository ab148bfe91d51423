import { expect, test } from 'vitest'
import { dhcp, IPXE, journalWith, PATIENCE_MS, tftp } from '../support/boot-events.js'

const ADDRESS = '2001:db8::10'
const dhcp6 = (request, reply, more) =>
  dhcp(request, reply, { family: 6, ipAddress: ADDRESS, ...more })
const offer = (more) => dhcp6('SOLICIT', 'ADVERTISE', more)
const lease = (more) => [offer(more), dhcp6('REQUEST', 'REPLY', more)]
const lostBlock = tftp('ipxe.efi', {
  client: ADDRESS,
  outcome: 'timed-out',
  firstBlockLost: true,
  transfer: { blockSize: 1448 },
})

test.each([
  ['offer-not-taken', [offer()], /port 547 to port 546/],
  ['offer-not-taken', [offer({ relay: '2001:db8::2' })], /port 547 is open/],
  [
    'other-dhcp-server',
    [offer(), dhcp6('REQUEST', undefined, { outcome: 'other-server' })],
    /Stop/,
  ],
  ['no-loader-request', lease({ file: 'tftp://[2001:db8::1]/ipxe.efi' }), /69.*--public-ipv6/],
  ['no-loader-request', lease({ file: 'http://[2001:db8::1]/ipxe.efi' }), /HTTP.*--public-ipv6/],
  ['mtu', [lease(), lostBlock], /one of 1500 bytes/],
  ['no-script-request', lease(IPXE), /--public-ipv6/],
  ['address-in-use', [lease(), dhcp6('DECLINE', 'REPLY', { outcome: 'declined' })], /neighbour/],
])('over IPv6, the advice for %s is that of IPv6: %#', (kind, steps, advice) => {
  const { stall } = journalWith({ proxy: true }).play(steps, PATIENCE_MS + 1000)
  expect(stall.kind).toBe(kind)
  expect(`${stall.cause} ${stall.mend}`).toMatch(advice)
  expect(stall.mend).not.toMatch(/ipv4|subnet mask|--dhcp-|ARP|port 6[78]/)
})
