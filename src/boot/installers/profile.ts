import { ipxeUrl, withinScriptLimit } from '../../config/ipxe-text.js'
import type { Boot, Menu, Profile } from '../../config/profiles/profile.js'
import { kernelScript } from '../kernel-script.js'
import { ProfileText } from '../profile-text.js'
import { askAgain } from '../script-query.js'
import {
  attempt,
  ipxe,
  leave,
  plainText,
  retriesOf,
  say,
  userScript,
  variable,
  type Code,
} from '../script.js'
import type { InstallContext, Installer } from './installer.js'

export type NetworkBoot = Exclude<Boot, { kind: 'disk' }>

const installers = new WeakMap<Boot, Installer>()

/** The installer for what `profile` does on one architecture. */
export function profileInstaller(profile: Profile, boot: NetworkBoot): Installer {
  const known = installers.get(boot)
  if (known) return known
  const written =
    boot.kind === 'chain' ? boot.target : boot.kind === 'script' ? boot.script : undefined
  // A URL that goes through the `url` filter is fetched by us, not by iPXE.
  const needsHttps = /https:\/\//i.test(written?.text.replace(/\{\{.*?\}\}/gs, '') ?? '')
  const plan = { needsHttps, servesKernel: boot.kind === 'kernel' }
  const installer: Installer = {
    name: `the profile ${profile.name}`,
    plan: () => plan,
    script: (context) => [
      say(`booting the profile ${profile.name}`),
      ...scriptOf(profile, boot, context),
    ],
  }
  installers.set(boot, installer)
  return installer
}

/** Throws a BadValue where the machine's fields do not fit the templates. */
function scriptOf(profile: Profile, boot: NetworkBoot, context: InstallContext): Code[] {
  const text = new ProfileText(profile, boot, context)
  const { lastSteps, links, site } = context
  switch (boot.kind) {
    case 'kernel':
      return kernelScript(boot, text.commandLine(boot.cmdline), context)
    case 'chain':
      return [...lastSteps, ipxe`chain --autofree ${ipxeUrl(text.render(boot.target).trim())}`]
    case 'script':
      return [...lastSteps, userScript(withinScriptLimit(text.render(boot.script)))]
    case 'sanboot':
      return [
        ...lastSteps,
        ...attempt(
          'sanboot',
          ipxe`sanboot --no-describe ${links.file(boot.iso, 'iso')}`,
          retriesOf(site.settings),
          'the ISO did not boot.',
        ),
      ]
    case 'menu':
      return menuScript(profile, boot, context)
  }
}

/** Each entry is a script of its own, so that only the chosen one is rendered, and can set a mark. */
function menuScript(profile: Profile, menu: Menu, { site, links }: InstallContext): Code[] {
  const label = (name: string): string =>
    plainText(site.profiles.byName.get(name)?.description ?? name)
  return [
    ipxe`menu -- ${label(profile.name)}`,
    ...menu.entries.map((name) => ipxe`item -- ${name} ${label(name)}`),
    ipxe`choose --default ${menu.default} --timeout ${menu.timeoutSeconds * 1000} aglet-choice || ${leave}`,
    askAgain(links, variable('aglet-choice')),
  ]
}
