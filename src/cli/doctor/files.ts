import { opendir } from 'node:fs/promises'
import { counted } from '../../admin/shared/words.js'
import { loadBinaries } from '../../assets/binaries.js'
import { DEFAULT_BINARIES } from '../../assets/binary-names.js'
import { describeTarget, type Target } from '../../assets/binary-target.js'
import { askOrigin } from '../../assets/cache/origin.js'
import { Unavailable } from '../../assets/content.js'
import { LocalFiles } from '../../assets/local-file.js'
import { isUrl, type FileSource } from '../../config/file-source.js'
import { bootsOf, sourcesOf, type Profiles } from '../../config/profiles/profile.js'
import type { Settings } from '../../config/settings.js'
import { binaryWarnings } from '../../daemon/announce.js'
import { messageOf } from '../../events/bus.js'
import { Complaints } from '../without-daemon.js'
import { error, findingOf, ok, warning, type Finding } from './check.js'

const ORIGIN_TIMEOUT_MS = 10_000
const FILES_AT_ONCE = 8

export async function checkBinaries(settings: Settings): Promise<Finding[]> {
  const { bus, heard } = new Complaints()
  const binaries = await loadBinaries(
    {
      folder: settings['ipxe-bin-dir'],
      named: settings['ipxe-binaries'],
      patch: settings['ipxe-script-patch'],
    },
    bus,
  )
  const found = (Object.keys(DEFAULT_BINARIES) as Target[]).filter((target) =>
    [...binaries.values()].some((binary) => binary.target === target),
  )
  return [
    ...(found.length > 0 ? [ok(`iPXE for ${found.map(describeTarget).join(', ')}`)] : []),
    ...binaryWarnings(binaries).map(found.length > 0 ? warning : error),
    ...heard.map(findingOf),
  ]
}

export async function checkProfiles({ byName }: Profiles): Promise<Finding[]> {
  if (byName.size === 0) return [ok('these settings have none')]
  const keyOf = ({ location, sha256 = '' }: FileSource): string => `${sha256} ${location}`
  const profiles = [...byName.values()].map((profile) => ({
    name: profile.name,
    sources: new Map(
      bootsOf(profile)
        .flatMap(sourcesOf)
        .map((source) => [keyOf(source), source]),
    ),
  }))
  const faults = new Map<string, string | undefined>()
  const waiting = new Map(profiles.flatMap(({ sources }) => [...sources])).entries()
  const local = new LocalFiles()
  await Promise.all(
    Array.from({ length: FILES_AT_ONCE }, async () => {
      for (const [key, source] of waiting) faults.set(key, await faultOf(source, local))
    }),
  )
  return profiles.flatMap(({ name, sources }) => {
    const own = [...sources.keys()].flatMap((key) => faults.get(key) ?? [])
    if (own.length > 0) return own.map((fault) => error(`${name}: ${fault}`))
    const files = sources.size > 0 ? `${counted(sources.size, 'file')} can be fetched` : 'no files'
    return [ok(`${name}: ${files}`)]
  })
}

/** The daemon opens these only when a machine asks, so it starts with a wrong path. */
export async function checkServedFiles(settings: Settings): Promise<Finding[]> {
  const { 'asset-dir': folder, 'iso-url': iso } = settings
  const findings: Finding[] = []
  if (folder !== undefined) {
    try {
      await (await opendir(folder)).close()
      findings.push(ok('--asset-dir can be read'))
    } catch (thrown) {
      findings.push(error(`--asset-dir cannot be read (${messageOf(thrown)}). Check the path.`))
    }
  }
  if (settings['iso-enabled'] && iso !== undefined) {
    const fault = await faultOf({ location: iso }, new LocalFiles())
    findings.push(fault ? error(`--iso-url: ${fault}`) : ok('--iso-url can be fetched'))
  }
  return findings
}

/** Of a URL it reads only the headers. That is still a GET, since a signed URL allows no HEAD. */
async function faultOf(source: FileSource, local: LocalFiles): Promise<string | undefined> {
  try {
    if (isUrl(source.location)) {
      const answer = await askOrigin(new URL(source.location), {
        validators: undefined,
        answerTimeoutMs: ORIGIN_TIMEOUT_MS,
        idleTimeoutMs: ORIGIN_TIMEOUT_MS,
        signal: new AbortController().signal,
      })
      answer?.body.destroy()
    } else (await local.open(source)).close()
    return undefined
  } catch (thrown) {
    if (thrown instanceof Unavailable) return thrown.message
    throw thrown
  }
}
