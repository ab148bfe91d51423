import { BadValue } from './errors.js'
import { didYouMean } from './nearest.js'
import type { Problem } from './problems.js'
import { SETTING_NAMES, SETTINGS, type SettingName, type Settings } from './settings.js'

/** A setting's text, and where the user wrote it. */
export interface Given {
  text: string
  origin: string
  /** Set for a key of a configuration file. */
  place?: Pick<Problem, 'file' | 'line' | 'field'>
  /** Set for the content of a secret's file, which no message may show. */
  secret?: boolean
}

/** One source of settings, such as the flags. */
export type Layer = ReadonlyMap<SettingName, Given>

export interface Resolved {
  values: Settings
  /** The settings that some layer gave. A lower rank is a stronger layer. */
  given: ReadonlyMap<SettingName, Given & { rank: number }>
  /** A setting with an error has its default in `values`. */
  problems: Problem[]
}

function variableName(prefix: string, name: string): string {
  return `${prefix}_${name.toUpperCase().replaceAll('-', '_')}`
}

/** An empty variable counts as unset, as in Smee. */
export function environmentLayer(prefix: string, environment: NodeJS.ProcessEnv): Layer {
  const layer = new Map<SettingName, Given>()
  for (const name of SETTING_NAMES) {
    const origin = variableName(prefix, name)
    const text = environment[origin]
    if (text !== undefined && text !== '') layer.set(name, { text, origin })
  }
  return layer
}

/** Warnings for variables that are close to a setting's name, but not one. */
export function misspeltVariables(prefix: string, environment: NodeJS.ProcessEnv): Problem[] {
  const known = SETTING_NAMES.map((name) => variableName(prefix, name).slice(prefix.length + 1))
  return Object.keys(environment).flatMap((variable) => {
    const name = variable.slice(prefix.length + 1)
    // Kubernetes makes NAME_PORT… and NAME_SERVICE_… for a Service called aglet or smee.
    const ours = variable.startsWith(`${prefix}_`) && !/^(PORT|SERVICE)(_|$)/.test(name)
    const hint = ours && !known.includes(name) ? didYouMean(name, known, `${prefix}_`) : ''
    return hint === ''
      ? []
      : [{ severity: 'warning', file: variable, message: `it is not a setting.${hint}` }]
  })
}

/** Takes each setting from the first layer that has it. Empty text brings back the default. */
export function resolveSettings(layers: readonly Layer[]): Resolved {
  const values: Partial<Record<SettingName, unknown>> = {}
  const given = new Map<SettingName, Given & { rank: number }>()
  const problems: Problem[] = []
  for (const name of SETTING_NAMES) {
    const { read, fallback } = SETTINGS[name]
    const rank = layers.findIndex((layer) => layer.has(name))
    const found = layers[rank]?.get(name)
    const text = found?.text.trim() ?? ''
    values[name] = fallback === undefined ? undefined : read(fallback)
    if (!found || text === '') continue
    try {
      values[name] = read(text)
      given.set(name, { ...found, text, rank })
    } catch (error) {
      if (!(error instanceof BadValue)) throw error
      const message = found.secret ? error.message.replace(/^".*" /, 'its content ') : error.message
      problems.push({
        severity: 'error',
        file: found.origin,
        ...found.place,
        message: `${message}.`,
      })
    }
  }
  // V8 keeps an object that was filled key by key as a hash table, and every packet reads this one.
  return { values: { ...values } as Settings, given, problems }
}
