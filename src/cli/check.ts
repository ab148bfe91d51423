import { checkAdvertisedUrls } from '../config/advice.js'
import { loadConfiguration, type Configuration, type Sources } from '../config/configuration.js'
import { UsageError } from '../config/errors.js'
import { listenersOf } from '../config/listeners.js'
import type { Network } from '../config/networks.js'
import { noSuchProfile } from '../config/profiles/link-profiles.js'
import { isError, placeOf, unreadable, type Problem } from '../config/problems.js'
import { readHardwareBytes } from '../config/read-file.js'
import { chooseStore, namesStore } from '../config/store-choice.js'
import { textProblem } from '../config/text-file.js'
import { describeMachine } from '../hardware/describe.js'
import { readHardware, type HardwareFile } from '../hardware/formats/read-hardware.js'
import { completed } from '../hardware/inherit.js'
import { MachineIndex } from '../hardware/machine-index.js'
import type { Machine } from '../hardware/machine.js'
import { tooManyRecords } from '../hardware/record-limit.js'
import { clashProblem } from '../hardware/report.js'
import { machineOf } from '../hardware/store.js'
import { hardwarePaths } from '../hardware/stores/hardware-paths.js'
import { painterFor, printable } from '../telemetry/terminal.js'

interface Findings {
  machines: Machine[]
  problems: Problem[]
}

/** `aglet check [FILE]`: reads what the daemon would, and serves nothing. Returns the exit status. */
export async function check(
  sources: Sources,
  file: string | undefined,
  json: boolean,
): Promise<number> {
  const isConfigFile = file !== undefined && (await readOne(file, [])).state === 'configuration'
  const flags = isConfigFile
    ? new Map(sources.flags).set('config', { text: file, origin: 'FILE' })
    : sources.flags
  const configuration = loadConfiguration({ ...sources, flags })
  const problems = [...configuration.problems]
  const hardware =
    (isConfigFile ? undefined : file) ?? storePath(configuration, isConfigFile, problems)
  caught(
    () =>
      checkAdvertisedUrls({
        settings: configuration.values,
        listeners: listenersOf(configuration),
        networks: [],
        profiles: configuration.profiles,
        publicAddress: undefined,
      }),
    problems,
  )
  const machines =
    hardware === undefined ? [] : await readMachines(hardware, configuration.networks, problems)
  problems.push(...machines.flatMap((machine) => missingProfile(machine, configuration)))

  problems.sort((a, b) => a.file.localeCompare(b.file) || (a.line ?? 0) - (b.line ?? 0))
  console.log(
    json
      ? JSON.stringify({ machines: machines.map(describeMachine), problems }, null, 2)
      : asText({ machines, problems }),
  )
  return problems.some(isError) ? 1 : 0
}

/** Only a warning where no configuration with profiles was given to check against. */
function missingProfile({ netboot, source }: Machine, { profiles }: Configuration): Problem[] {
  const name = netboot?.profile
  if (name === undefined || profiles.byName.has(name)) return []
  const [, file = source, line] = /^(.*):(\d+)$/.exec(source) ?? []
  const severity = profiles.byName.size > 0 ? 'error' : 'warning'
  return [
    {
      severity,
      file,
      line: Number(line) || undefined,
      field: 'netboot.profile',
      message: `${noSuchProfile(name, profiles)}.`,
    },
  ]
}

/** The hardware that the settings name, where that is a file. */
function storePath(
  configuration: Configuration,
  optional: boolean,
  problems: Problem[],
): string | undefined {
  if (optional && !namesStore(configuration)) return undefined
  const choice = caught(() => chooseStore(configuration), problems)
  if (choice?.kind === 'kubernetes') {
    const message =
      'its objects are not checked here. Run: kubectl get hardware -A -o yaml | aglet check /dev/stdin'
    problems.push({ severity: 'warning', file: 'Kubernetes', message })
  }
  return choice?.kind === 'file' ? choice.path : undefined
}

function caught<T>(step: () => T, problems: Problem[]): T | undefined {
  try {
    return step()
  } catch (error) {
    if (!(error instanceof UsageError)) throw error
    problems.push({ severity: 'error', file: 'settings', message: error.message })
    return undefined
  }
}

const contents = new Map<string, Promise<Buffer>>()

/** Keeps what it reads, because a pipe can be read only once. */
async function readOne(file: string, networks: readonly Network[]): Promise<HardwareFile> {
  const content = contents.get(file) ?? readHardwareBytes(file)
  contents.set(file, content)
  return content.then(
    (bytes) => readHardware(bytes, file, networks),
    (error: unknown) => ({ state: 'broken', records: [], problems: [unreadable(file, error)] }),
  )
}

async function readMachines(
  path: string,
  networks: readonly Network[],
  problems: Problem[],
): Promise<Machine[]> {
  const { isFolder, files } = await hardwarePaths(path).catch(() => ({
    isFolder: false,
    files: [path],
  }))
  if (files.length === 0)
    problems.push({
      severity: 'warning',
      file: path,
      message: 'it holds no .yaml, .yml, .json, .csv or .tsv file.',
    })
  const index = new MachineIndex()
  let count = 0
  for (const file of files) {
    const { state, records, problems: found } = await readOne(file, networks)
    if (isFolder && (state === 'empty' || state === 'configuration')) continue
    const excess = tooManyRecords(records.length, count)
    if (excess) {
      problems.push(textProblem(file, excess))
      continue
    }
    count += records.length
    for (const problem of found) problems.push(problem)
    for (const record of records) problems.push(...index.add(record).map(clashProblem))
  }
  return [...index.macs()]
    .sort()
    .flatMap((mac) => machineOf(completed(index.byMac(mac), networks)) ?? [])
}

function asText({ machines, problems }: Findings): string {
  const paint = painterFor(process.stdout)
  const lines = problems.map(({ severity, file, line, field, message }) =>
    [
      paint('bold', printable(placeOf(file, line))),
      paint(severity === 'error' ? 'red' : 'yellow', severity),
      printable(field === undefined || field === '' ? message : `${field}: ${message}`),
    ].join(': '),
  )
  const errors = problems.filter(isError).length
  const count = (amount: number, noun: string): string =>
    `${amount} ${noun}${amount === 1 ? '' : 's'}`
  const summary = [
    count(machines.length, 'machine'),
    count(errors, 'error'),
    count(problems.length - errors, 'warning'),
  ]
  return [...lines, summary.join(', ')].join('\n')
}
