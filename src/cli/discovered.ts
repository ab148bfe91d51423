import type { Configuration } from '../config/configuration.js'
import { UsageError, UserError } from '../config/errors.js'
import { chooseStore } from '../config/store-choice.js'
import { oneOf } from '../config/values.js'
import type { Mac } from '../net/mac.js'
import { RECORD_FORMS, type RecordForm } from '../state/pasteable.js'
import { listDiscovered, type DiscoveredReport } from '../state/reports.js'
import type { State } from '../state/state.js'
import { printable } from '../telemetry/terminal.js'
import { reading, readMacs } from './arguments.js'
import { printColumns, toSeconds, type Column } from './columns.js'
import { printJson } from './print-json.js'
import { whereWeLooked, withState } from './with-state.js'

export interface DiscoveredOptions {
  json?: boolean
  yaml?: boolean
  format?: string
}

const COLUMNS: Column<DiscoveredReport>[] = [
  ['MAC', ({ mac }) => mac],
  ['ADDRESS', ({ ipAddress }) => ipAddress],
  ['FIRMWARE', ({ firmware, arch }) => firmware ?? arch],
  ['MAKER', ({ manufacturer }) => manufacturer],
  ['MODEL', ({ product }) => product],
  ['SERIAL', ({ serial }) => serial],
  ['UUID', ({ uuid }) => uuid],
  ['SWITCH', ({ remoteId }) => remoteId],
  ['PORT', ({ circuitId }) => circuitId],
  ['FIRST SEEN', ({ firstSeen }) => toSeconds(firstSeen)],
  ['LAST SEEN', ({ lastSeen }) => toSeconds(lastSeen)],
]

/** `aglet discovered [MAC…]` */
export function showDiscovered(
  configuration: Configuration,
  names: readonly string[],
  { json, yaml, format }: DiscoveredOptions,
): Promise<void> {
  if (json && yaml) throw new UsageError('--json and --yaml are both given. Choose one.')
  const options = {
    form:
      format === undefined
        ? formOfStore(configuration)
        : reading('--format', () => oneOf(...RECORD_FORMS)(format)),
    networks: configuration.networks,
    namespace: configuration.values['backend-kube-namespace'],
  }
  return withState(configuration, (state) => {
    const macs = discoveredMacs(names, state)
    const machines = listDiscovered(state, options).filter(
      ({ mac }) => macs.size === 0 || macs.has(mac),
    )
    if (json) printJson({ machines })
    else if (machines.length === 0)
      console.error(printable(`There are no discovered machines ${whereWeLooked(state)}`))
    else if (yaml || format !== undefined)
      process.stdout.write(machines.map(({ record }) => record).join(''))
    else printColumns(COLUMNS, machines)
  })
}

/** `aglet discovered forget MAC…` */
export function forgetDiscovered(
  configuration: Configuration,
  names: readonly string[],
  json: boolean,
): Promise<void> {
  return withState(configuration, async (state) => {
    const forgotten = [...discoveredMacs(names, state)]
    await Promise.all(forgotten.map((mac) => state.discovered.forget(mac)))
    if (json) printJson({ forgotten })
    else for (const mac of forgotten) console.log(`forgot ${mac}`)
  })
}

function discoveredMacs(names: readonly string[], state: State): Set<Mac> {
  const macs = readMacs(names)
  const absent = macs.find((mac) => !state.discovered.has(mac))
  if (absent === undefined) return new Set(macs)
  throw new UserError(`${absent} is not among the discovered machines ${whereWeLooked(state)}`)
}

/** That of the store which a daemon with these settings would read. */
function formOfStore(configuration: Configuration): RecordForm {
  try {
    return chooseStore(configuration).kind === 'kubernetes' ? 'kubernetes' : 'smee'
  } catch (error) {
    if (error instanceof UsageError) return 'smee'
    throw error
  }
}
