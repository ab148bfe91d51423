import type { Traits } from '../config/profiles/match.js'
import { ARCHES, readFirmwareKind } from '../config/profiles/platform.js'
import { offeredBy, type Profile } from '../config/profiles/profile.js'
import type { Machine } from '../hardware/machine.js'
import { isIpv6, type Ipv6 } from '../net/ipv6.js'
import type { Mac } from '../net/mac.js'
import { LocalNotes, type Notes } from '../state/notes.js'
import { firstProfiles, matchedChoice, ownChoice } from './choose-boot.js'
import type { ServerContext } from './context.js'
import type { BootDecision, Client } from './decision.js'

const MAX_REMEMBERED = 65_536

export interface Booted extends Pick<Client, 'arch' | 'firmware' | 'uuid'> {
  profile: string
}

/** What each machine last booted. A running system shows neither its firmware nor a menu's choice. */
export class BootedProfiles {
  readonly #notes: Notes

  constructor(notes: Notes = new LocalNotes(MAX_REMEMBERED)) {
    this.#notes = notes
  }

  /** Resolves when any replica can know. */
  async remember({ mac, arch, firmware, uuid }: Client, decision: BootDecision): Promise<void> {
    if (mac === undefined || decision.action !== 'netboot' || !decision.profile) return
    // A machine that passes a menu on the way to its disk still runs what it chose before.
    if (decision.boot?.kind === 'menu') return
    await this.#notes.set(mac, { profile: decision.profile.name, arch, firmware, uuid })
  }

  of(mac: Mac): Booted | undefined {
    const { profile, arch, firmware, uuid } = this.#notes.get(mac) ?? {}
    if (profile === undefined) return undefined
    return {
      profile,
      arch: ARCHES.find((known) => known === arch),
      firmware: readFirmwareKind.choices.find((known) => known === firmware),
      uuid,
    }
  }
}

type Surroundings = Pick<ServerContext, 'site' | 'state' | 'booted'>

/** Its reservation, or else its lease. */
export function ipv6AddressOf(machine: Machine, state: Surroundings['state']): Ipv6 | undefined {
  return (
    machine.ipv6Address ??
    state.leases.ofHolder(machine.mac).find(({ address }) => isIpv6(address))?.address
  )
}

function placeOf(machine: Machine, state: Surroundings['state']): Traits {
  return { mac: machine.mac, address: machine.ipAddress ?? ipv6AddressOf(machine, state) }
}

/** The profile of a running machine. It holds after the install too, when the machine boots its disk. */
export function profileOf(
  machine: Machine,
  { site, state, booted }: Surroundings,
): Profile | undefined {
  const { mac } = machine
  const { profiles } = site
  if (profiles.byName.size === 0) return undefined
  const own = ownChoice(machine, profiles)
  const last = profiles.byName.get(booted.of(mac)?.profile ?? state.installedProfile(mac) ?? '')
  if (!own && last) return last
  const choice = own ?? matchedChoice(placeOf(machine, state), profiles)
  if (!choice || !('profile' in choice)) return undefined
  return last && offeredBy(choice.profile, profiles.byName).has(last) ? last : choice.profile
}

/** The profile that a machine says it booted, if it could have: by any firmware, and through any menu. */
export function claimedProfile(
  machine: Machine,
  name: string,
  context: Surroundings,
): Profile | undefined {
  const { profiles } = context.site
  const firsts = firstProfiles(machine, placeOf(machine, context.state), profiles)
  return [
    profileOf(machine, context),
    ...firsts.flatMap((first) => [first, ...offeredBy(first, profiles.byName)]),
  ].find((profile) => profile?.name === name)
}
