import type { Configuration } from '../config/configuration.js'
import { describeProblem, placeOf } from '../config/problems.js'
import { HIDDEN, withoutSecrets } from '../config/secrets.js'
import { SETTING_NAMES, SETTINGS } from '../config/settings.js'
import { subnetsOf } from '../config/networks.js'
import { formatSubnet } from '../net/subnet.js'
import { painterFor, printable } from '../telemetry/terminal.js'
import { printJson } from './print-json.js'

const MAX_VALUE_COLUMN = 36

/** `aglet config`: each setting's value and where it came from. */
export function showConfiguration(
  { given, networks, profiles, problems }: Configuration,
  json: boolean,
): void {
  for (const problem of problems) console.error(`aglet: ${printable(describeProblem(problem))}`)
  const settings = SETTING_NAMES.map((name) => {
    const found = given.get(name)
    const value = found
      ? found.secret
        ? HIDDEN
        : withoutSecrets(found.text)
      : (SETTINGS[name].fallback ?? null)
    return { name, value, source: found?.origin ?? 'default' }
  })
  const subnets = networks.map(({ name, source, ...network }) => ({
    name,
    address: subnetsOf(network).map(formatSubnet).join(', '),
    source,
  }))
  const named = [...profiles.byName.values()].map(({ name, boot, file, line }) => ({
    name,
    kind: boot?.kind ?? 'by architecture',
    source: placeOf(file, line),
  }))
  if (json) {
    printJson({ settings, networks: subnets, profiles: named })
    return
  }
  const rows = [
    ...settings,
    ...subnets.map(({ name, address, source }) => ({
      name: `networks.${name}`,
      value: address,
      source,
    })),
    ...named.map(({ name, kind, source }) => ({ name: `profiles.${name}`, value: kind, source })),
  ]
  const nameWidth = Math.max(...rows.map(({ name }) => name.length))
  const valueWidth = Math.min(
    MAX_VALUE_COLUMN,
    Math.max(...rows.map(({ value }) => value?.length ?? 0)),
  )
  const paint = painterFor(process.stdout)
  for (const { name, value, source } of rows) {
    const line = printable(
      `${name.padEnd(nameWidth)}  ${(value ?? '-').padEnd(valueWidth)}  ${source}`,
    )
    console.log(source === 'default' ? paint('dim', line) : line)
  }
}
