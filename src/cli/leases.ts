import { isIP } from 'node:net'
import { familyOf, readAddressOf } from '../config/address-range.js'
import type { Configuration } from '../config/configuration.js'
import { quote, UsageError, UserError } from '../config/errors.js'
import { parseMac } from '../net/mac.js'
import { listLeases, poolUse, type LeaseReport } from '../state/reports.js'
import { printable } from '../telemetry/terminal.js'
import { printColumns, toSeconds, type Column } from './columns.js'
import { printJson } from './print-json.js'
import { whereWeLooked, withState } from './with-state.js'

const COLUMNS: Column<LeaseReport>[] = [
  ['ADDRESS', ({ address }) => address],
  ['HOLDER', ({ holder }) => holder],
  ['HOSTNAME', ({ hostname }) => hostname],
  ['NETWORK', ({ network }) => network],
  ['STATUS', ({ status }) => status],
  ['EXPIRES', ({ expires }) => (expires === null ? 'never' : toSeconds(expires))],
]

/** `aglet leases` */
export function showLeases(configuration: Configuration, json: boolean): Promise<void> {
  return withState(configuration, (state) => {
    const leases = listLeases(state.leases)
    const pools = poolUse(state.leases, configuration.networks)
    if (json) return printJson({ leases, pools })
    if (leases.length > 0) printColumns(COLUMNS, leases)
    else console.error(printable(`There are no leases ${whereWeLooked(state)}`))
    // On the other stream, so that the list can be piped.
    for (const { network, family, size, used } of pools)
      console.error(printable(`${network}: ${used} of ${size} IPv${family} addresses are leased`))
  })
}

/** `aglet leases release`: all that are named, or none. */
export function releaseLeases(
  configuration: Configuration,
  names: readonly string[],
  json: boolean,
): Promise<void> {
  const targets = names.map(readTarget)
  return withState(configuration, async (state) => {
    const leases = listLeases(state.leases)
    const named = targets.flatMap((target) => {
      const found = leases.filter(({ address, mac }) => address === target || mac === target)
      if (found.length > 0) return found
      throw new UserError(`${target} has no lease ${whereWeLooked(state)}`)
    })
    const released = [...new Set(named)]
    await Promise.all(released.map(({ address }) => state.leases.revoke(address)))
    if (json) return printJson({ released })
    for (const { address, holder } of released)
      console.log(printable(`released ${address} from ${holder}`))
  })
}

function readTarget(text: string): string {
  if (isIP(text) && !text.includes('%')) return readAddressOf(familyOf(text), text)
  const mac = parseMac(text)
  if (mac !== undefined) return mac
  throw new UsageError(
    `${quote(text)} is neither an address nor a MAC. Write one such as 192.0.2.100 or 52:54:00:12:34:56.`,
  )
}
