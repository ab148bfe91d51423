import type { ServerContext } from '../boot/context.js'
import { decideBoot } from '../boot/decision.js'
import { archOf, firmwareKindOf } from '../boot/firmware.js'
import { giveWay } from '../boot/give-way.js'
import { withOrder } from '../boot/locate.js'
import { machineOf, UNKNOWN, type Lookup, type Machines } from '../hardware/store.js'
import { decide } from './decide.js'
import { SHOWS_NO_MAC } from './identity.js'
import { placeOf, poolNetwork } from './place.js'
import type { Request } from './request.js'
import type { Policy } from './terms.js'

/** Serves the site's networks and the store's machines. */
export function sitePolicy(context: ServerContext): Policy {
  const linksTold = new Set<string>()
  return async (request, datagram) => {
    if (!request.serverId) await giveWay(context)
    const { site, store, binaries } = context
    const {
      mac,
      firmware,
      uuids: [uuid],
    } = request
    const place = placeOf(request, datagram, site.networks)
    const found = findMachine(request, store.machines)
    const located = { mac: machineOf(found)?.mac ?? mac, lookup: found }
    // Its own lines are at the debug level, like any stranger's, and the journal goes by MAC.
    const { name: link } = datagram.link
    if (located.mac === undefined && place.networks.length > 0 && !linksTold.has(link)) {
      linksTold.add(link)
      const message = `a DHCPv6 client, heard from ${datagram.remoteAddress}, counts as unknown: ${SHOWS_NO_MAC}. This is said once for ${link}.`
      context.bus.notice('info', message, { service: 'dhcp6', interface: link })
    }
    const asksBooter = firmware && place.networks.length > 0
    const lookup = asksBooter ? await withOrder(context, located, { offerTo: uuid }) : found
    const machine = machineOf(lookup)
    const client = {
      mac: located.mac,
      arch: firmware && archOf(firmware),
      firmware: firmware && firmwareKindOf(firmware),
      uuid,
      address:
        machine?.ipAddress ?? machine?.ipv6Address ?? poolNetwork(place)?.ipv6.address.address,
    }
    const decision = decideBoot(lookup, client, context)
    const verdict = decide({ request, decision, place, site, binaries })
    return { ...verdict, known: found.status !== 'unknown' }
  }
}

function findMachine({ macs, uuids }: Request, machines: Machines): Lookup {
  const lookups = [
    ...macs.map((mac) => machines.byMac(mac)),
    ...uuids.map((uuid) => machines.byUuid(uuid)),
  ]
  return lookups.find(({ status }) => status !== 'unknown') ?? UNKNOWN
}
