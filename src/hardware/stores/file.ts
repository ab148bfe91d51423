import { access, constants } from 'node:fs/promises'
import { UserError } from '../../config/errors.js'
import { fileStamp, FileWatch, FORCED, type Change } from '../../config/file-watch.js'
import { describeProblem, isError, unreadable, type Problem } from '../../config/problems.js'
import { textProblem } from '../../config/text-file.js'
import { MachineIndex } from '../machine-index.js'
import { isMachine } from '../machine.js'
import { tooManyRecords } from '../record-limit.js'
import { clashProblem, reportProblems } from '../report.js'
import {
  constantMachines,
  type HardwareStore,
  type Lookup,
  type Machines,
  type StoreStatus,
  type StoreSurroundings,
} from '../store.js'
import { isCutShort, loses, readVersion, type FileVersion } from './file-version.js'
import { hardwarePaths, type HardwarePaths } from './hardware-paths.js'
import { inSlices } from './in-slices.js'

interface FileState {
  /** The stamp that was last acted on. */
  stamp?: string
  /** What is in service. */
  good?: FileVersion | undefined
  /** Why the file as it stands is not in service. */
  fault?: string | undefined
  /** A reading that waits until its save is surely over. */
  held?: { stamp: string; version: FileVersion } | undefined
}

type Step = 'unchanged' | 'changed' | 'held'

/** One hardware file or a folder of them. Each file keeps its last good version in service. */
export class FileStore implements HardwareStore {
  machines: Machines = constantMachines({
    status: 'unavailable',
    reason: 'the hardware has not loaded yet',
  })
  readonly #path: string
  readonly #surroundings: StoreSurroundings
  readonly #files = new Map<string, FileState>()
  #records = 0
  #badRecords = 0
  #pathFault: string | undefined
  #watch: FileWatch | undefined

  static async open(path: string, surroundings: StoreSurroundings): Promise<FileStore> {
    const store = new FileStore(path, surroundings)
    await access(path, constants.R_OK).catch((error: unknown) => {
      throw new UserError(`--backend-file-path: ${describeProblem(unreadable(path, error))}`)
    })
    const stamp = (): Promise<string> => stampOfAll(path)
    const initialStamp = await stamp()
    await store.#refresh(FORCED)
    store.#watch = new FileWatch({
      paths: [path],
      stamp,
      initialStamp,
      onChange: (change) => store.#refresh(change),
      onError: (error) => surroundings.bus.fault(`reloading ${path}`, error),
    })
    return store
  }

  private constructor(path: string, surroundings: StoreSurroundings) {
    this.#path = path
    this.#surroundings = surroundings
  }

  status(): StoreStatus {
    const files = [...this.#files.values()]
    const reason = this.#pathFault ?? files.find(({ fault }) => fault !== undefined)?.fault
    const state =
      reason === undefined ? 'current' : files.some(({ good }) => good) ? 'stale' : 'loading'
    return { kind: 'file', state, records: this.#records, badRecords: this.#badRecords, reason }
  }

  reload(): void {
    this.#watch?.force()
  }

  close(): void {
    this.#watch?.close()
  }

  /** Returns false while some file's change is held back. */
  async #refresh(change: Change): Promise<boolean> {
    let paths: HardwarePaths
    try {
      paths = await hardwarePaths(this.#path)
      this.#pathFault = undefined
    } catch (error) {
      // Some editors move the old file away before they write the new one.
      if (await change.mayBeUnfinished(this.#path, true)) return false
      this.#pathFault = describeProblem(unreadable(this.#path, error))
      this.#surroundings.bus.notice(
        'error',
        `${this.#pathFault} The last good version stays in service.`,
      )
      return true
    }
    const steps: Step[] = []
    for (const file of paths.files) steps.push(await this.#refreshFile(file, paths, change))
    for (const file of this.#files.keys()) {
      if (paths.files.includes(file)) continue
      const held = await change.mayBeUnfinished(file, true)
      if (!held) this.#files.delete(file)
      steps.push(held ? 'held' : 'changed')
    }
    if (change.forced || steps.includes('changed')) await this.#rebuild()
    return !steps.includes('held')
  }

  async #refreshFile(
    file: string,
    { isFolder, files: listed }: HardwarePaths,
    change: Change,
  ): Promise<Step> {
    const { bus, networks } = this.#surroundings
    const state = this.#files.get(file) ?? {}
    this.#files.set(file, state)
    const stamp = await fileStamp(file)
    if (stamp === state.stamp && !change.forced) return 'unchanged'
    const version =
      state.held?.stamp === stamp ? state.held.version : await readVersion(file, networks())
    const { good } = state
    if (await change.mayBeUnfinished(file, good !== undefined && (await loses(good, version)))) {
      state.held = { stamp, version }
      return 'held'
    }
    Object.assign(state, { stamp, held: undefined, fault: undefined })
    if (isFolder && !good && (version.state === 'empty' || version.state === 'configuration'))
      return 'changed'

    const cutShort = version.state === 'read' && good && !change.forced && isCutShort(good, version)
    const refusal = cutShort ? cutShortProblem(file) : this.#excessOf(file, version, listed)
    const problems = refusal ? [refusal] : version.problems
    reportProblems(problems, bus)
    if (version.state === 'read' && !refusal) {
      state.good = { ...version, problems: [] }
      return 'changed'
    }
    state.fault = problems.filter(isError).slice(0, 1).map(describeProblem).join()
    bus.notice(
      'warn',
      good
        ? `the last good version of ${file} stays in service`
        : `the machines of ${file} get no answer until it is mended`,
    )
    return good ? 'unchanged' : 'changed'
  }

  /** A file that has just been renamed is still held under its old name, which must not count. */
  #excessOf(file: string, { records }: FileVersion, listed: string[]): Problem | undefined {
    let others = 0
    for (const other of listed)
      if (other !== file) others += this.#files.get(other)?.good?.records.length ?? 0
    const excess = tooManyRecords(records.length, others)
    return excess && textProblem(file, excess)
  }

  /** The new index is filled beside the old one, which answers until it is whole. */
  async #rebuild(): Promise<void> {
    const { bus } = this.#surroundings
    const files = [...this.#files.values()]
    const index = new MachineIndex()
    const clashes: Problem[] = []
    let usable = 0
    for (const { good } of files) {
      await inSlices(good?.records ?? [], (record) => {
        if (isMachine(record)) usable++
        clashes.push(...index.add(record).map(clashProblem))
      })
    }
    reportProblems(clashes, bus)
    const neverRead = files.find(({ good, fault }) => !good && fault !== undefined)?.fault
    this.machines = neverRead === undefined ? index : withoutStrangers(index, neverRead)
    this.#records = usable
    this.#badRecords = index.badRecords
    bus.notice(
      'info',
      `loaded ${usable} ${usable === 1 ? 'record' : 'records'} from ${this.#path}`,
      { records: usable },
    )
  }
}

async function stampOfAll(path: string): Promise<string> {
  const { files } = await hardwarePaths(path).catch(() => ({ files: [path] }))
  return JSON.stringify([files, await Promise.all(files.map(fileStamp))])
}

function cutShortProblem(file: string): Problem {
  const message =
    'it breaks off inside a record, as a save that failed would. Save it again, or send SIGHUP to use it as it is.'
  return { severity: 'error', file, message }
}

/** While a file has never been read, any machine that the others lack may be in it. */
function withoutStrangers(index: Machines, reason: string): Machines {
  const doubt = (lookup: Lookup): Lookup =>
    lookup.status === 'unknown' ? { status: 'unavailable', reason } : lookup
  return {
    byMac: (mac) => doubt(index.byMac(mac)),
    byAddress: (address) => doubt(index.byAddress(address)),
    byUuid: (uuid) => doubt(index.byUuid(uuid)),
    byClientId: (clientId) => doubt(index.byClientId(clientId)),
    macs: () => index.macs(),
  }
}
