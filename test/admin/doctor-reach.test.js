import { expect, test, vi } from 'vitest'
import { checkReach } from '../../src/cli/doctor/reach.ts'
import { interfaceOnSubnetOf } from '../../src/net/links.ts'
import { contextWith, MAC, NODE } from '../support/context.js'

vi.mock('../../src/net/links.ts', { spy: true })

const NEAR = (address) => (address === NODE.ipAddress ? 'eth0' : undefined)
const FAR = () => undefined

test.each([
  ['a record on our subnet', NODE, NEAR, {}, []],
  ['a record on no subnet of ours', NODE, FAR, {}, [/on a subnet of this host/]],
  ['a record with no address', { hostname: 'a' }, NEAR, {}, [/no address to lease for 1 record/]],
  ['the same for a proxy', { hostname: 'a' }, FAR, { 'dhcp-mode': 'proxy' }, []],
])('%s', (_name, record, own, flags, messages) => {
  const { site, store } = contextWith({ hardware: { [MAC]: record }, flags })
  vi.mocked(interfaceOnSubnetOf).mockImplementation(own)
  expect(checkReach(site, store.machines).map(({ message }) => message)).toEqual(
    messages.map((message) => expect.stringMatching(message)),
  )
})
