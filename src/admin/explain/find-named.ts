import { isIP } from 'node:net'
import type { ServerContext } from '../../boot/context.js'
import { locate } from '../../boot/locate.js'
import { quote } from '../../config/errors.js'
import { notAMac } from '../../config/values.js'
import { SHOWS_NO_MAC } from '../../dhcp6/identity.js'
import { machineOf } from '../../hardware/store.js'
import { inSlices } from '../../hardware/stores/in-slices.js'
import { isIpv6, parseIpv6 } from '../../net/ipv6.js'
import { parseMac, type Mac } from '../../net/mac.js'
import type { JournalReader } from '../../telemetry/journal/types.js'
import { Refusal } from '../refusal.js'

export interface Witnesses {
  server: ServerContext
  /** Absent where no daemon runs. */
  journal?: JournalReader | undefined
}

interface Named {
  mac: Mac
  /** The other interfaces that go by the same host name. */
  namesakes: Mac[]
}

/** The machine that an operator means. Any MAC is one, known or not. */
export async function findNamed(name: string, { server, journal }: Witnesses): Promise<Named> {
  const given = parseMac(name)
  if (given !== undefined) return { mac: given, namesakes: [] }
  const isAddress = isIP(name) !== 0
  const canonical = parseIpv6(name) ?? name
  const macs = isAddress
    ? atAddress(canonical, server)
    : await withHostname(name.toLowerCase(), server)
  const lastSeen = (mac: Mac): number => journal?.machine(mac)?.lastSeen ?? 0
  const [mac = journal?.find(canonical)?.mac, ...namesakes] = macs.sort(
    (a, b) => lastSeen(b) - lastSeen(a),
  )
  if (mac !== undefined) return { mac, namesakes }

  const { leases } = server.state
  const [lease] = isAddress ? [leases.byAddress(canonical)] : leases.ofHolder(name.toLowerCase())
  if (lease && lease.holder.mac === undefined && isIpv6(lease.address)) {
    const { address, holder } = lease
    throw new Refusal(404, `${address} is leased to the DUID ${holder.id}, but ${SHOWS_NO_MAC}.`)
  }
  const { state, reason = '' } = server.store.status()
  if (state === 'loading') throw new Refusal(503, `The hardware store has not loaded: ${reason}`)
  if (/^[\da-f]{1,2}([:-][\da-f]*){2,}$/i.test(name) && !isAddress)
    throw new Refusal(404, `${notAMac(name)}.`)
  throw new Refusal(
    404,
    `No machine has the ${isAddress ? 'address' : 'name'} ${quote(name)}. Give its MAC; "aglet status" lists the machines seen.`,
  )
}

function atAddress(address: string, server: ServerContext): Mac[] {
  const { mac, lookup } = locate(server, address)
  if (mac !== undefined) return [mac]
  if (lookup.status !== 'unusable') return []
  throw new Refusal(409, `Give a MAC in place of ${address}: ${lookup.reason}`)
}

async function withHostname(name: string, { store, state }: ServerContext): Promise<Mac[]> {
  const { machines } = store
  const macs: Mac[] = []
  await inSlices(machines.macs(), (mac) => {
    const { hostname, domainName = '' } = machineOf(machines.byMac(mac)) ?? {}
    const own = hostname?.toLowerCase()
    if (own === undefined) return
    if ([own, own.split('.')[0], `${own}.${domainName.toLowerCase()}`].includes(name))
      macs.push(mac)
  })
  if (macs.length > 0) return macs
  return [...state.leases.all()].flatMap(({ holder }) =>
    holder.hostname?.toLowerCase() === name ? (holder.mac ?? []) : [],
  )
}
