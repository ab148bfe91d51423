import { expect, test } from 'vitest'
import { describeProblem } from '../../src/config/problems.ts'
import { readHardwareObject } from '../../src/hardware/formats/manifest.ts'
import { pasteableRecord } from '../../src/state/pasteable.ts'
import { MAC, read, readSite } from '../support/context.js'

const { networks } = readSite({ networks: { lab: { ipv6: { address: '2001:db8::/64' } } } })
const FOUR = {
  mac: MAC,
  ip: { address: '192.0.2.10', netmask: '255.255.255.0', gateway: '192.0.2.1' },
  name_servers: ['192.0.2.53'],
}
const SIX = { mac: MAC, ip: { address: '2001:db8::10', gateway: '2001:db8::1' } }
const readObject = (interfaces) => readHardwareObject({ spec: { interfaces } }, 'n', networks)

test.each([
  ['IPv4', FOUR, SIX],
  ['IPv6', SIX, FOUR],
])('two entries with one MAC, %s first, are one record with both addresses', (_, first, later) => {
  const { records, problems } = readObject([
    { dhcp: first, netboot: { allowPXE: false } },
    { dhcp: later, netboot: { allowPXE: true, ipxe: { url: 'http://h/a' } } },
  ])
  expect(problems).toEqual([])
  expect(records).toEqual([
    {
      mac: MAC,
      source: 'n',
      ipAddress: '192.0.2.10',
      subnetMask: '255.255.255.0',
      defaultGateway: '192.0.2.1',
      nameServers: ['192.0.2.53'],
      ipv6Address: '2001:db8::10',
      netboot: { allowPxe: false },
    },
  ])
})

test('a second address of one family is ignored, with a warning', () => {
  const another = { ...SIX, ip: { address: '2001:db8::11' } }
  const { records, problems } = readObject([{ dhcp: FOUR }, { dhcp: SIX }, { dhcp: another }])
  expect(records).toMatchObject([{ ipv6Address: '2001:db8::10' }])
  expect(problems.map(describeProblem)).toEqual([
    expect.stringContaining('spec.interfaces[2]: an earlier interface has the MAC'),
  ])
})

test('the Hardware object for a discovered machine keeps both its addresses', () => {
  const both = { lab: { address: '192.0.2.0/24', ipv6: { address: '2001:db8::/64' } } }
  const site = readSite({ networks: both })
  const addresses = { ipAddress: '192.0.2.100', ipv6Address: '2001:db8::100' }
  const text = pasteableRecord({ mac: MAC }, addresses, { ...site, form: 'kubernetes' })
  expect(read(text, 'pasted.yaml', site.networks)).toMatchObject({
    records: [{ ...addresses, netboot: { allowPxe: true } }],
    problems: [],
  })
})
