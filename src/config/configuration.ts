import { join } from 'node:path'
import { readConfigFile, type ConfigFile } from './config-file.js'
import { UsageError } from './errors.js'
import { homeFolder } from './home-folder.js'
import {
  environmentLayer,
  misspeltVariables,
  resolveSettings,
  type Given,
  type Layer,
  type Resolved,
} from './layers.js'
import type { Network } from './networks.js'
import { describeProblem, isError, unreadable, type Problem } from './problems.js'
import { linkProfiles } from './profiles/link-profiles.js'
import type { Profiles } from './profiles/profile.js'
import { readSmallFile } from './read-file.js'
import { SECRET_FILES, type SettingName } from './settings.js'
import { decodeText } from './text-file.js'

/** Everything that the operator has said, from every layer. */
export interface Configuration extends Resolved {
  networks: Network[]
  profiles: Profiles
  /** The files that it came from, or would if they existed. */
  files: string[]
}

export interface Sources {
  flags: Layer
  environment: NodeJS.ProcessEnv
  /** What a command such as `aglet boot` implies. It yields to flags and variables, but not to files. */
  implied?: Layer
}

const PREFIXES = ['AGLET', 'SMEE']
const SYSTEM_FILE = '/etc/aglet/config.yaml'

/** Strongest first: flags, AGLET_*, SMEE_*, --config, the user's file, the system's file. Never throws for bad input. */
export function loadConfiguration(
  { flags, environment, implied = new Map() }: Sources,
  systemFile = SYSTEM_FILE,
): Configuration {
  const direct = [
    flags,
    ...PREFIXES.map((prefix) => environmentLayer(prefix, environment)),
    implied,
  ]
  const named = resolveSettings(direct).values.config
  const home = environment.XDG_CONFIG_HOME || join(homeFolder(environment), '.config')
  const paths = [
    ...new Set([
      ...(named === undefined ? [] : [named]),
      join(home, 'aglet', 'config.yaml'),
      systemFile,
    ]),
  ]
  const files = paths.map((path) => loadFile(path, path === named))

  const problems = [
    ...PREFIXES.flatMap((prefix) => misspeltVariables(prefix, environment)),
    ...files.flatMap((file) => file.problems),
  ]
  const layers = [...direct, ...files.map((file) => file.settings)]
  const { values: withPaths } = resolveSettings(layers)
  const resolved = resolveSettings(
    layers.map((layer) => withSecretFiles(layer, withPaths, problems)),
  )
  // A stronger file's network replaces a weaker one's of the same name.
  const networks = files
    .flatMap((file) => file.networks)
    .filter((network, index, all) => all.findIndex(({ name }) => name === network.name) === index)
  const profiles = linkProfiles(
    files.flatMap((file) => file.profiles),
    networks,
    problems,
  )
  const secretPaths = Object.values(SECRET_FILES).flatMap((name) => withPaths[name] ?? [])
  return {
    ...resolved,
    networks,
    profiles,
    problems: [...problems, ...resolved.problems],
    files: [...paths, ...secretPaths, ...files.flatMap((file) => file.templateFiles)],
  }
}

/** Ends a command on the first error, as one line. */
export function requireValid(configuration: Configuration): Configuration {
  const [first, ...more] = configuration.problems.filter(isError)
  if (!first) return configuration
  const others = more.length > 0 ? ` "aglet check" lists ${more.length} more.` : ''
  throw new UsageError(describeProblem(first) + others)
}

function loadFile(path: string, required: boolean): ConfigFile {
  try {
    return readConfigFile(readSmallFile(path), path)
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException
    if (code === undefined) throw error
    const absent = code === 'ENOENT' || code === 'ENOTDIR'
    // A service user often cannot look into the home folder that it inherited.
    const severity = required || code !== 'EACCES' ? 'error' : 'warning'
    return {
      settings: new Map(),
      networks: [],
      profiles: [],
      templateFiles: [],
      problems: absent && !required ? [] : [{ ...unreadable(path, error), severity }],
    }
  }
}

/** Puts each secret file's content in the layer that names the file. */
function withSecretFiles(layer: Layer, inForce: Resolved['values'], problems: Problem[]): Layer {
  const filled = new Map<SettingName, Given>(layer)
  for (const [name, fileSetting] of Object.entries(SECRET_FILES) as [SettingName, SettingName][]) {
    const given = layer.get(fileSetting)
    const path = given?.text.trim()
    if (!given || !path || path !== inForce[fileSetting]) continue
    if (layer.get(name)?.text) {
      problems.push({
        severity: 'error',
        file: given.origin,
        message: `${name} is given beside it. Keep one of the two.`,
      })
      continue
    }
    try {
      const text = decodeText(readSmallFile(path)).text.replace(/\s*\n\s*/g, ' ')
      filled.set(name, { text, origin: path, secret: true })
    } catch (error) {
      problems.push(unreadable(path, error))
    }
  }
  return filled
}
