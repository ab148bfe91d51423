import type { Machine } from '../../hardware/machine.js'
import { customIpxe } from './custom-ipxe.js'
import type { Installer, NamedInstaller } from './installer.js'
import { genericIpxe } from './ipxe.js'
import { osie } from './osie.js'

const INSTALLERS = [osie, customIpxe, genericIpxe]

interface InstallerChoice {
  installer: Installer
  reason: string
}

/** By `installer`, then `slug`, then `distro`. An unknown value falls through. */
export function chooseInstaller(machine: Machine): InstallerChoice | undefined {
  const by = (field: keyof NamedInstaller['answersTo']): InstallerChoice | undefined => {
    const value = machine.operatingSystem?.[field]
    if (value === undefined) return undefined
    const installer = INSTALLERS.find(({ answersTo }) => answersTo[field].includes(value))
    return installer && { installer, reason: `its ${field} is ${value}` }
  }
  const { ipxeScriptUrl, ipxeScript, osie: ownFiles } = machine.netboot ?? {}
  // In Smee a record's own script beats HookOS, whatever distro the record happens to name.
  const ownScript =
    (ipxeScriptUrl ?? ipxeScript) === undefined
      ? undefined
      : { installer: customIpxe, reason: 'it has its own script' }
  return (
    by('installer') ??
    by('slug') ??
    ownScript ??
    by('distro') ??
    (ownFiles && { installer: osie, reason: 'it has its own HookOS files' })
  )
}
