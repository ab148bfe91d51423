import { onTestFinished } from 'vitest'
import { serverDuid } from '../../src/dhcp6/identity.ts'
import { serveDhcp6 } from '../../src/dhcp6/server.ts'
import { sitePolicy } from '../../src/dhcp6/site-policy.ts'
import { openLocalState } from '../../src/state/local.ts'
import { folderWith } from '../support/aglet.js'
import { contextWith, MAC } from '../support/context.js'
import { duidOf, message6, parse6 } from '../support/dhcp6-packets.js'

export const SERVER6 = '2001:db8:1::1'
export const ADDRESS6 = '2001:db8:1::10'
export const POOL = '2001:db8:1::100-2001:db8:1::101'
export const STRANGER = '52:54:00:00:00:99'

const LINK = {
  name: 'lab0',
  index: 9,
  mtu: 1500,
  addresses: [],
  ipv6: [{ address: SERVER6, prefixLength: 64 }],
}
const NAMES_SERVER = ['REQUEST', 'RENEW', 'RELEASE', 'DECLINE']

/** A DHCPv6 server with no socket. Its `ask` resolves with the reply, where it went, and the event. */
export async function server6({ ipv6, network, networks, profiles, record, ...setup } = {}) {
  const hardware = { [MAC]: { ipv6Address: ADDRESS6, netboot: { allowPxe: true }, ...record } }

  const lab = { ipv6: { address: '2001:db8:1::/64', ...ipv6 }, ...network }
  const config = { networks: { lab, ...networks }, profiles }
  const context = contextWith({ hardware, config, ...setup })
  const state = await openLocalState(folderWith())
  onTestFinished(() => state.close())
  const service = {
    policy: sitePolicy(context),
    leases: state.leases,
    bus: context.bus,
  }

  async function ask(packet = {}, arrival = {}) {
    const serverId = NAMES_SERVER.includes(packet.type) ? serverDuid(SERVER6) : undefined
    const data = Buffer.isBuffer(packet)
      ? packet
      : message6({ duid: duidOf(packet.mac ?? MAC), serverId, ...packet })
    const result = {}
    const send = (bytes, { remoteAddress, remotePort }) =>
      Object.assign(result, { reply: parse6(bytes), bytes, to: `[${remoteAddress}]:${remotePort}` })
    const from = {
      remoteAddress: 'fe80::1234',
      remotePort: 546,
      localAddress: '::',
      broadcast: true,
    }
    await serveDhcp6(service, { data, link: LINK, ...from, ...arrival }, { send, port: 547 })
    return { ...result, event: context.events.at(-1) }
  }
  return { ask, leases: state.leases, context }
}

export async function exchange6(packet, { arrival, ...setup } = {}) {
  return (await server6(setup)).ask(packet, arrival)
}
