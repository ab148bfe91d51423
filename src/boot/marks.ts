import { bootsOf, offeredBy, type Profile, type Profiles } from '../config/profiles/profile.js'
import { messageOf } from '../events/bus.js'
import type { Machine } from '../hardware/machine.js'
import { machineOf } from '../hardware/store.js'
import type { Mac } from '../net/mac.js'
import { lookForBoot } from './catch-up.js'
import { firstProfiles } from './choose-boot.js'
import type { ServerContext } from './context.js'
import { decideBoot, markOf, type BootDecision, type Client } from './decision.js'

/**
 * Decides again once the machine's mark is read anew, where the decision turns on it. Another replica
 * may have set it, and one that is cut off from the rest must not wipe an installed system.
 */
export async function byConfirmedMark(
  { state: { shared } }: ServerContext,
  mac: Mac | undefined,
  decide: () => BootDecision,
): Promise<BootDecision> {
  const decision = decide()
  const installs = decision.action === 'netboot' && decision.once !== false
  const isInstalled = decision.action === 'local-disk' && decision.cause === 'installed'
  if (!shared || mac === undefined || !(installs || isInstalled)) return decision
  if (await shared.confirmMark(mac)) return decide()
  if (isInstalled) return decision
  const reason = 'it installs once, and Kubernetes cannot be asked whether it has been installed'
  return { action: 'ignore', cause: 'unavailable', reason }
}

/** Resolves with whether the mark is durable. A failure is logged here. */
export async function markInstalled(
  { state, bus }: ServerContext,
  mac: Mac,
  mark: string,
): Promise<boolean> {
  if (state.installedProfile(mac) !== undefined) return true
  try {
    await state.markInstalled(mac, mark)
    bus.notice('info', `${mac} is installed with ${mark}, and boots its disk from now on`, { mac })
    return true
  } catch (error) {
    bus.notice(
      'error',
      `${mac} will be installed again, as its mark was not stored: ${messageOf(error)}`,
      { mac },
    )
    return false
  }
}

/** What a bare phone-home marks the machine with. It does not say which profile ran. */
export async function awaitedMark(
  context: ServerContext,
  mac: Mac,
  from: string,
): Promise<string | undefined> {
  await lookForBoot(context, mac)
  const lookup = context.store.machines.byMac(mac)
  const machine = machineOf(lookup)
  const booted = context.booted.of(mac)
  const client = { ...booted, mac, choice: booted?.profile, address: machine?.ipAddress ?? from }
  const decision = decideBoot(lookup, client, context)
  if (decision.action === 'local-disk' && decision.cause !== 'profile') return undefined
  const possible = booted ? [] : possibleInstalls(machine, client, context.site.profiles)
  if (possible.length === 0) return decision.action === 'netboot' ? markOf(decision) : undefined
  if (possible.every(({ once }) => once)) return possible.map(({ name }) => name).join(' or ')
  if (possible.some(({ once }) => once)) {
    context.bus.notice(
      'warn',
      `${mac} phoned home, but is not marked as installed: we did not see which profile it booted. Have it ask the profile's phoneHomeUrl`,
      { mac },
    )
  }
  return undefined
}

/** Every profile that could have started a system on it, by any firmware and through any menu. */
function possibleInstalls(
  machine: Machine | undefined,
  client: Client,
  profiles: Profiles,
): Pick<Profile, 'name' | 'once'>[] {
  return firstProfiles(machine, client, profiles).flatMap((first) =>
    [first, ...offeredBy(first, profiles.byName)]
      .filter((profile) => bootsOf(profile).some(({ kind }) => kind !== 'menu' && kind !== 'disk'))
      .map(({ name, once }) => ({ name, once: machine?.netboot?.once ?? once ?? first.once })),
  )
}
