import { isUrl } from '../config/file-source.js'
import { kernelMissingIn } from '../config/ipxe-text.js'
import { didYouMean } from '../config/nearest.js'
import type { Machine } from './machine.js'

const INSTALLER_NAMES = ['osie', 'custom_ipxe', 'ipxe']

/** Values that are allowed, but almost surely not what was meant, as [field, message]. */
export function likelySlips({ netboot, operatingSystem, userData }: Machine): [string, string][] {
  const slips: [string, string][] = []
  const installer = operatingSystem?.installer
  if (installer !== undefined && !INSTALLER_NAMES.includes(installer)) {
    slips.push([
      'operatingSystem.installer',
      `there is no such installer, so it is passed over.${didYouMean(installer, INSTALLER_NAMES)}`,
    ])
  }
  const script = netboot?.ipxeScript?.trim() ?? ''
  if (/^#!ipxe +\S.*$/.test(script)) {
    slips.push([
      'netboot.ipxeScript',
      'it is one line, which iPXE takes for a comment. In YAML, start it with "|", not ">".',
    ])
  }
  if (isUrl(script) && !/\s/.test(script))
    slips.push(['netboot.ipxeScript', 'it is a URL, not a script. Did you mean ipxeScriptUrl?'])
  const scripts = {
    'netboot.ipxeScript': script,
    'operatingSystem.installerData': operatingSystem?.installerData?.script,
    userData: userData?.startsWith('#!ipxe') ? userData : undefined,
  }
  for (const [field, text] of Object.entries(scripts)) {
    const fault = text && kernelMissingIn(text)
    if (fault) slips.push([field, `${fault}.`])
  }
  if (
    netboot?.kernelArgs?.some(
      (word, index, all) => /^\d{4,6}(n8)?$/.test(word) && all[index - 1]?.startsWith('console='),
    )
  ) {
    slips.push([
      'netboot.kernelArgs',
      "YAML split the console at its comma. Put quotes around it: 'console=ttyS0,115200'.",
    ])
  }
  return slips
}
