import type { Explanation } from '../admin/api/schemas.js'
import { FIRMWARE_NAMES, type FirmwareName } from '../admin/shared/firmware-names.js'
import { requireValid, type Configuration } from '../config/configuration.js'
import { UsageError } from '../config/errors.js'
import { chooseStore, namesStore } from '../config/store-choice.js'
import { oneOf } from '../config/values.js'
import { AdminClient, NoDaemon } from './admin-client.js'
import { reading } from './arguments.js'
import { explanationText } from './explain-text.js'
import { printSections } from './layout.js'
import { printJson } from './print-json.js'

export interface ExplainOptions {
  firmware?: string
  json?: boolean
}

/** What people may well type for the names that leave x86_64 unsaid. */
const SYNONYMS: [RegExp, string][] = [
  [/^efi/, 'uefi'],
  [/[-_](x86[-_]64|amd64|x64)$/, ''],
  [/^(x86[-_]64|amd64|x64)$/, 'uefi'],
  [/aarch64$/, 'arm64'],
  [/^arm64$/, 'uefi-arm64'],
  [/^(uefi-http|http-boot)/, 'http'],
  [/^rpi$/, 'raspberry-pi'],
]

/** `aglet explain MACHINE` */
export async function showExplanation(
  configuration: Configuration,
  name: string,
  options: ExplainOptions,
): Promise<void> {
  if (/^\.*$/.test(name)) throw new UsageError('Name a machine by its MAC, address or host name.')
  const firmware = options.firmware === undefined ? undefined : readFirmware(options.firmware)
  const explanation = await findExplanation(configuration, name, firmware)
  if (options.json) printJson(explanation)
  else printSections(explanationText(explanation))
}

function readFirmware(text: string): FirmwareName {
  const meant = SYNONYMS.reduce((name, [from, to]) => name.replace(from, to), text.toLowerCase())
  return reading('--firmware', () => oneOf(...FIRMWARE_NAMES)(meant))
}

async function findExplanation(
  configuration: Configuration,
  name: string,
  firmware: FirmwareName | undefined,
): Promise<Explanation> {
  const typed = (flags: RegExp): boolean =>
    [...configuration.given.values()].some(({ origin }) => flags.test(origin))
  const namesDaemon = typed(/^--admin-(addr|url)$/)
  // A daemon that happens to run may have another store than the one on this command line.
  if (typed(/^--backend-/) && !namesDaemon) {
    const note = "For its last boot, leave out the store's flags: that asks the daemon."
    return explainHere(configuration, name, firmware, note)
  }
  const client = new AdminClient(requireValid(configuration).values)
  try {
    const query = firmware ? `?firmware=${firmware}` : ''
    return await client.get(`/machines/${encodeURIComponent(name)}/explanation${query}`)
  } catch (error) {
    if (!(error instanceof NoDaemon)) throw error
    if (namesStore(configuration) || (!namesDaemon && hasLocalStore(configuration)))
      return explainHere(configuration, name, firmware, `No daemon answers at ${client.url}.`)
    throw new NoDaemon(`${error.message} To do without one, give --backend-file-path FILE.`)
  }
}

/** A kubeconfig that merely lies about is no reason to ask its cluster. */
function hasLocalStore(configuration: Configuration): boolean {
  try {
    return chooseStore(configuration).kind !== 'kubernetes'
  } catch (error) {
    if (error instanceof UsageError) return false
    throw error
  }
}

async function explainHere(
  configuration: Configuration,
  name: string,
  firmware: FirmwareName | undefined,
  why: string,
): Promise<Explanation> {
  const { Complaints, firstListOf } = await import('./without-daemon.js')
  const { openContext } = await import('../daemon/open-context.js')
  const { explain } = await import('../admin/explain/explain.js')
  const { isNamedBy, plannedListeners6 } = await import('../config/ipv6-plan.js')
  const complaints = new Complaints()
  const server = await openContext(requireValid(configuration), {
    bus: complaints.bus,
    readOnly: true,
  })
  server.site.listeners6 = plannedListeners6(server.site)
  server.state.leases.exclude((address) => isNamedBy(server.site, address))
  try {
    await firstListOf(server.store, complaints)
    const explanation = await explain(name, firmware, { server })
    explanation.notes.push(`This was worked out from the store and the settings alone. ${why}`)
    return explanation
  } finally {
    await server.close()
  }
}
