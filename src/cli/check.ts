import { counted } from '../admin/shared/words.js'
import { checkAdvertisedUrls } from '../config/advice.js'
import { loadConfiguration, type Configuration, type Sources } from '../config/configuration.js'
import { UsageError } from '../config/errors.js'
import { listenersOf } from '../config/listeners.js'
import type { Network } from '../config/networks.js'
import { isError, placeOf, unreadable, type Problem } from '../config/problems.js'
import type { SitePlan } from '../config/site.js'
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
import { asProblem, profileFaults } from '../hardware/site-faults.js'
import { machineOf } from '../hardware/store.js'
import { hardwarePaths } from '../hardware/stores/hardware-paths.js'
import { painterFor, printable } from '../telemetry/terminal.js'
import { printJson } from './print-json.js'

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
    hardware === undefined ? [] : await readMachines(hardware, configuration, problems)

  problems.sort((a, b) => a.file.localeCompare(b.file) || (a.line ?? 0) - (b.line ?? 0))
  if (json) printJson({ machines: machines.map(describeMachine), problems })
  else console.log(asText({ machines, problems }))
  return problems.some(isError) ? 1 : 0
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

async function readMachines(path: string, plan: SitePlan, problems: Problem[]): Promise<Machine[]> {
  const { networks } = plan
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
  const machines = [...index.macs()]
    .sort()
    .flatMap((mac) => machineOf(completed(index.byMac(mac), networks)) ?? [])
  for (const machine of machines) {
    for (const fault of profileFaults(machine, index, plan))
      problems.push(asProblem(machine, fault))
  }
  return machines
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
  const summary = [
    counted(machines.length, 'machine'),
    counted(errors, 'error'),
    counted(problems.length - errors, 'warning'),
  ]
  return [...lines, summary.join(', ')].join('\n')
}
