import { leasesAddresses, type Site } from '../config/site.js'
import type { Mac } from '../net/mac.js'
import { PoolAddresses } from '../state/pool-addresses.js'
import type { ServerContext } from './context.js'
import { locate } from './locate.js'

// A machine's next request can outrun the news of its last, which another replica served.
// So a replica looks again before it says that it does not know.

/** Resolves with the machine at `address`, once `locate` knows of any lease on it. */
export async function catchUpOn(context: ServerContext, address: string): Promise<Mac | undefined> {
  const { site, state } = context
  const { mac } = locate(context, address)
  if (mac !== undefined || !state.shared || !isPooled(address, site)) return mac
  await state.shared.lookForLease(address)
  return locate(context, address).mac
}

/** Resolves once `booted` knows what the machine last booted. */
export async function lookForBoot(
  { site, state }: ServerContext,
  mac: Mac | undefined,
): Promise<void> {
  if (mac !== undefined && site.profiles.byName.size > 0) await state.shared?.booted.lookFor(mac)
}

/** Who a report is from. It discloses nothing, so beside another lease server its clients' own word will do. */
export async function reporterAt(
  context: ServerContext,
  address: string,
): Promise<Mac | undefined> {
  const mac = await catchUpOn(context, address)
  if (mac !== undefined || leasesAddresses(context.site)) return mac
  await context.state.shared?.sightings.lookFor(address)
  return context.identify(address).mac
}

function isPooled(address: string, { networks }: Site): boolean {
  return networks
    .flatMap(({ assignmentRange, ipv6 }) => [assignmentRange, ipv6?.assignmentRange])
    .some((ranges) => ranges?.length && PoolAddresses.of(ranges).has(address))
}
