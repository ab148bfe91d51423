import { expect, test } from 'vitest'
import { checkReach } from '../../src/cli/doctor/reach.ts'
import { contextWith, MAC, NODE } from '../support/context.js'

const subnet = (address) => [{ address, mask: '255.255.255.0' }]
const NEAR = subnet(NODE.ipAddress)
const FAR = subnet('10.9.0.1')

test.each([
  ['a record on our subnet', NODE, NEAR, {}, []],
  ['a record on no subnet of ours', NODE, FAR, {}, [/on a subnet of this host/]],
  ['a record with no address', { hostname: 'a' }, NEAR, {}, [/no address to lease for 1 record/]],
  ['the same for a proxy', { hostname: 'a' }, FAR, { 'dhcp-mode': 'proxy' }, []],
])('%s', (_name, record, own, flags, messages) => {
  const { site, store } = contextWith({ hardware: { [MAC]: record }, flags })
  expect(checkReach(site, store.machines, own).map(({ message }) => message)).toEqual(
    messages.map((message) => expect.stringMatching(message)),
  )
})
