import { Option, type Command } from 'commander'
import type { Configuration, Sources } from '../config/configuration.js'
import type { Given } from '../config/layers.js'
import { isSettingName, SETTING_GROUPS, type SettingName } from '../config/settings.js'

/** Gives the root command a flag for every setting. Each subcommand takes them too. */
export function addSettingOptions(program: Command): void {
  for (const [group, settings] of Object.entries(SETTING_GROUPS)) {
    for (const [name, { placeholder, fallback, help }] of Object.entries(settings)) {
      const description = fallback === undefined ? help : `${help} (default: ${fallback})`
      const option = new Option(`--${name} <${placeholder ?? 'boolean'}>`, description)
      // Commander must expect the value that translateGoFlags adds; help shows what users type.
      if (placeholder === undefined)
        option.flags = `--${name}[=${fallback === 'true' ? 'false' : 'true'}]`
      program.addOption(option.helpGroup(`${group}:`))
    }
  }
}

/** `implied` holds the settings that the command itself stands for. */
export function sourcesOf(program: Command, implied: Record<string, string> = {}): Sources {
  const flags = new Map<SettingName, Given>()
  for (const option of program.options) {
    const name = option.name()
    const text: unknown = program.getOptionValue(option.attributeName())
    if (isSettingName(name) && typeof text === 'string')
      flags.set(name, { text, origin: `--${name}` })
  }
  const layer = Object.entries(implied).flatMap(([name, text]) =>
    isSettingName(name) ? [[name, { text, origin: 'the command' }] as const] : [],
  )
  return { flags, environment: process.env, implied: new Map(layer) }
}

/** It may hold errors. Its reader is imported here, so that `--help` does not pay for it. */
export async function configurationOf(program: Command): Promise<Configuration> {
  return (await import('../config/configuration.js')).loadConfiguration(sourcesOf(program))
}

export async function validConfigurationOf(program: Command): Promise<Configuration> {
  return (await import('../config/configuration.js')).requireValid(await configurationOf(program))
}
