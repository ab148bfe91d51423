import { isDeepStrictEqual } from 'node:util'
import { loadConfiguration, type Configuration, type Sources } from './configuration.js'
import { fileStamp, FileWatch, type Change } from './file-watch.js'
import { isError, type Problem } from './problems.js'
import { LIVE_SETTINGS, SECRET_FILES, SETTING_NAMES, type SettingName } from './settings.js'
import type { Site, SitePlan } from './site.js'

export interface Reloaded {
  /** With an error among these, nothing was changed. */
  problems: Problem[]
  /** The settings that differ from those in force, and cannot change while Aglet runs. */
  needRestart: SettingName[]
  /** What was in force until now. Absent if it still is. */
  former: SitePlan | undefined
}

interface ReloadOptions {
  sources: Sources
  initial: Configuration
  /** Its networks, profiles and live settings are replaced in place. */
  site: Site
  onReload: (result: Reloaded) => void
  onError: (error: unknown) => void
}

/** Keeps the site in step with the configuration files and the secrets' files. */
export function watchConfiguration({
  sources,
  initial,
  site,
  onReload,
  onError,
}: ReloadOptions): FileWatch {
  let current = initial
  // A broken configuration may name a template whose mending must be noticed too.
  let watched = initial.files
  let lastRead: unknown = contentOf(initial)

  const onChange = async (change: Change): Promise<boolean> => {
    const next = loadConfiguration(sources)
    const read = contentOf(next)
    if (!change.forced && isDeepStrictEqual(read, lastRead)) return true
    const failed = next.problems.some(isError)
    for (const file of current.files) {
      if (await change.mayBeUnfinished(file, failed || losesSomething(current, next))) return false
    }
    lastRead = read
    watched = next.files
    const former = failed ? undefined : current
    if (!failed) {
      current = next
      site.networks = next.networks
      site.profiles = next.profiles
      const live = [...LIVE_SETTINGS, ...Object.values(SECRET_FILES)]
      site.settings = {
        ...site.settings,
        ...Object.fromEntries(live.map((name) => [name, next.values[name]])),
      }
    }
    const needRestart = failed
      ? []
      : SETTING_NAMES.filter((name) => !isDeepStrictEqual(site.settings[name], next.values[name]))
    onReload({ problems: next.problems, needRestart, former })
    return true
  }
  const stamp = async (): Promise<string> => (await Promise.all(watched.map(fileStamp))).join()
  // The files were read before they could be stamped, so the first check reads them once more.
  return new FileWatch({ paths: initial.files, stamp, initialStamp: '', onChange, onError })
}

function contentOf({ values, networks, profiles, problems }: Configuration): unknown {
  return [values, networks, profiles.byName, problems]
}

function losesSomething(last: Configuration, next: Configuration): boolean {
  const keysOf = ({ given, networks, profiles }: Configuration): string[] => [
    ...profiles.byName.keys(),
    ...given.keys(),
    ...networks.flatMap((network) => Object.keys(network).map((key) => `${network.name}.${key}`)),
  ]
  const kept = new Set(keysOf(next))
  return keysOf(last).some((key) => !kept.has(key))
}
