import type { Traits } from '../config/profiles/match.js'
import type { Once } from '../config/profiles/once.js'
import {
  bootOf,
  bootsOf,
  offeredBy,
  templatesOf,
  type Profile,
} from '../config/profiles/profile.js'
import { FIRMWARE_VARIABLES } from '../config/profiles/template.js'
import type { Settings } from '../config/settings.js'
import type { Site } from '../config/site.js'
import { rememberingLast } from '../events/remembering-last.js'
import type { Machine } from '../hardware/machine.js'
import { machineOf, type Lookup } from '../hardware/store.js'
import type { State } from '../state/state.js'
import {
  isOpenToChoice,
  matchedChoice,
  matchNeedsFirmware,
  ownChoice,
  type Choice,
} from './choose-boot.js'
import type { Installer, Plan } from './installers/installer.js'
import { obstructed } from './installers/obstructed.js'
import { osie } from './installers/osie.js'
import { profileInstaller, type NetworkBoot } from './installers/profile.js'

/** Who asks to boot. */
export interface Client extends Traits {
  /** The entry that it chose from a menu. */
  choice?: string | undefined
}

export interface Surroundings {
  site: Site
  state: Pick<State, 'installedProfile'> & Partial<Pick<State, 'unavailable'>>
}

export interface Netboot extends Plan {
  action: 'netboot'
  machine: Machine | undefined
  installer: Installer
  /** Set where a profile says what it boots. */
  profile?: Profile | undefined
  boot?: NetworkBoot | undefined
  once: Once
  reason: string
}

export interface LocalBoot {
  action: 'local-disk'
  machine: Machine | undefined
  method: Settings['local-boot']
  cause: 'denied' | 'installed' | 'profile'
  reason: string
}

export interface NotOurs {
  action: 'ignore'
  machine?: undefined
  cause: Exclude<Lookup['status'], 'found'>
  reason: string
}

export type BootDecision = Netboot | LocalBoot | NotOurs

const NO_RECORD = 'it has no record in the hardware store'
const DEFAULT_CHOICE: Choice = { installer: osie, reason: 'HookOS is the default' }
const STRANGERS_CHOICE: Choice = {
  installer: osie,
  reason: 'it has no record, and auto-proxy mode boots such machines',
}

/** The one place that decides what a machine boots. Every protocol asks here, so none can disagree. */
export function decideBoot(
  lookup: Lookup,
  client: Client,
  surroundings: Surroundings,
): BootDecision {
  const { settings, profiles } = surroundings.site
  if (lookup.status === 'found') {
    const { machine } = lookup
    if (machine.netboot?.allowPxe !== true)
      return localBoot(machine, settings, 'denied', 'netboot.allowPxe is not true')
    const choice = ownChoice(machine, profiles) ?? matchedChoice(client, profiles) ?? DEFAULT_CHOICE
    return carryOut(choice, machine, client, surroundings)
  }
  // A machine that we cannot look up may well hold a system that must not be reinstalled.
  if (lookup.status !== 'unknown')
    return { action: 'ignore', cause: lookup.status, reason: lookup.reason }

  const matched = matchedChoice(client, profiles)
  const mode = settings['dhcp-mode']
  const choice = mode === 'auto-proxy' ? (matched ?? STRANGERS_CHOICE) : matched
  if (choice && mode !== 'proxy') return carryOut(choice, undefined, client, surroundings)
  const hint = choice
    ? '; a profile matches it, but only --dhcp-mode=auto-proxy boots strangers'
    : ''
  return { action: 'ignore', cause: 'unknown', reason: (lookup.reason ?? NO_RECORD) + hint }
}

function carryOut(
  choice: Choice,
  machine: Machine | undefined,
  client: Client,
  { site, state }: Surroundings,
): BootDecision {
  const { settings, profiles } = site
  const first = 'profile' in choice ? choice.profile : undefined
  const entry =
    first && client.choice !== undefined
      ? [...offeredBy(first, profiles.byName)].find(({ name }) => name === client.choice)
      : undefined
  const profile = entry ?? first
  const why = entry ? 'it was chosen from the menu' : choice.reason

  const once = machine?.netboot?.once ?? profile?.once ?? first?.once ?? false
  const mac = machine?.mac ?? client.mac
  if (once && state.unavailable !== undefined)
    return { action: 'ignore', cause: 'unavailable', reason: state.unavailable }
  // Any mark counts, or renaming a profile would reinstall every machine that had it.
  const installed = once && mac !== undefined ? state.installedProfile(mac) : undefined
  if (installed !== undefined) {
    return localBoot(
      machine,
      settings,
      'installed',
      `it was installed once, with ${installed} ("aglet reset ${mac ?? ''}" arms it again)`,
    )
  }

  const boot = profile && bootOf(profile, client.arch)
  if (boot?.kind === 'disk')
    return localBoot(
      machine,
      settings,
      'profile',
      `the profile ${profile?.name ?? ''} says so (${why})`,
    )
  const installer =
    'installer' in choice ? choice.installer : installerOf(entry ?? choice.profile, boot, client)
  const { obstacle, needsHttps, servesKernel } = installer.plan(machine, settings)
  const reason = reasonToBoot(installer.name, why, obstacle)
  return {
    action: 'netboot',
    machine,
    installer,
    profile,
    boot,
    once,
    obstacle,
    needsHttps,
    servesKernel,
    reason,
  }
}

const reasonToBoot = rememberingLast(
  (name: string, why: string, obstacle: string | undefined) =>
    `it boots ${name}: ${why}${obstacle === undefined ? '' : `; but ${obstacle}`}`,
)

function installerOf(profile: Profile, boot: NetworkBoot | undefined, { arch }: Client): Installer {
  if (boot) return profileInstaller(profile, boot)
  return obstructed(
    `the profile ${profile.name}`,
    `that has nothing for ${arch ?? 'this architecture'}: add it under its arch`,
  )
}

function localBoot(
  machine: Machine | undefined,
  settings: Settings,
  cause: LocalBoot['cause'],
  why: string,
): LocalBoot {
  const method = machine?.netboot?.localBoot ?? settings['local-boot']
  return { action: 'local-disk', machine, method, cause, reason: `${why}, so it boots its disk` }
}

/** What a machine that installs once is marked with. A menu installs nothing itself. */
export function markOf({ once, profile, boot, installer, obstacle }: Netboot): string | undefined {
  return once && boot?.kind !== 'menu' && obstacle === undefined
    ? (profile?.name ?? installer.name)
    : undefined
}

/** Whether the decision, or its script, could turn on the client's architecture, firmware or UUID. */
export function needsFirmware(lookup: Lookup, client: Client, { profiles }: Site): boolean {
  if (!isOpenToChoice(lookup)) return false
  const machine = machineOf(lookup)
  const own = machine && ownChoice(machine, profiles)
  if (!own && matchNeedsFirmware(client, profiles)) return true
  const choice = own ?? matchedChoice(client, profiles)
  if (!choice || !('profile' in choice)) return false
  const { profile } = choice
  const used = bootsOf(profile)
    .flatMap(templatesOf)
    .flatMap(({ variables }) => variables)
  return (
    Object.keys(profile.byArch).length > 0 || FIRMWARE_VARIABLES.some((name) => used.includes(name))
  )
}
