import { existsSync } from 'node:fs'
import { BadValue, quote } from '../errors.js'
import { isUrl } from '../file-source.js'
import { kernelMissingIn } from '../ipxe-text.js'
import { didYouMean } from '../nearest.js'
import type { Network } from '../networks.js'
import { placeOf, type Problem } from '../problems.js'
import { profilePortFaults } from './check-ports.js'
import { rulesOf, tiesIn, type Rule } from './match.js'
import { bootsOf, offeredBy, sourcesOf, type Profile, type Profiles } from './profile.js'

export function noSuchProfile(name: string, { byName }: Pick<Profiles, 'byName'>): string {
  return `there is no profile ${quote(name)}.${didYouMean(name, [...byName.keys()])} Define it under profiles in the --config file`
}

/** Checks what profiles say of each other, of networks and of the disk. The first of a name stands. */
export function linkProfiles(
  all: readonly Profile[],
  networks: readonly Network[],
  problems: Problem[],
): Profiles {
  const byName = new Map<string, Profile>()
  for (const profile of all) if (!byName.has(profile.name)) byName.set(profile.name, profile)
  const report = (
    { file, line, name }: Profile,
    key: string,
    message: string,
    severity: Problem['severity'] = 'error',
  ): void => {
    problems.push({ severity, file, line, field: `profiles.${name}${key}`, message: `${message}.` })
  }

  const rules: Rule[] = []
  for (const profile of byName.values()) {
    const boots = bootsOf(profile)
    for (const name of new Set(
      boots.flatMap((boot) => (boot.kind === 'menu' ? boot.entries : [])),
    )) {
      if (!byName.has(name)) report(profile, '.menu', noSuchProfile(name, { byName }))
    }
    if (defaultsInCircle(profile, byName))
      report(profile, '.menu', 'its default leads back to it. Choose another')
    // Only a warning, since an image may be built after Aglet starts.
    for (const location of new Set(boots.flatMap(sourcesOf).map((source) => source.location))) {
      if (!isUrl(location) && !existsSync(location))
        report(profile, '', `${location} does not exist. Create it, or correct its name`, 'warning')
    }
    const [kernelMissing] = boots.flatMap((boot) =>
      boot.kind === 'script' ? (kernelMissingIn(boot.script.text) ?? []) : [],
    )
    if (kernelMissing !== undefined) report(profile, '.script', kernelMissing, 'warning')
    for (const fault of profilePortFaults(profile.ports ?? [], networks))
      report(profile, '.ports', fault)
    try {
      rules.push(...rulesOf(profile, networks))
    } catch (error) {
      if (!(error instanceof BadValue)) throw error
      report(profile, '.match.network', error.message)
    }
  }
  rules.sort((a, b) => b.specificity - a.specificity)
  for (const [first, second] of tiesIn(rules)) {
    report(
      second,
      '.match',
      `it ties with ${first.name} (${placeOf(first.file, first.line)}): some machines match both equally well. Make one more specific`,
    )
  }
  return { byName, rules, havePorts: [...byName.values()].some(({ ports }) => ports) }
}

function defaultsInCircle(start: Profile, byName: Profiles['byName']): boolean {
  let profile: Profile | undefined = start
  for (let steps = offeredBy(start, byName).size; steps > 0; steps--) {
    profile = profile?.boot?.kind === 'menu' ? byName.get(profile.boot.default) : undefined
    if (profile === start) return true
  }
  return false
}
