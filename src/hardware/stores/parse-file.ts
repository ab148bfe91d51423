import { once } from 'node:events'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { Worker } from 'node:worker_threads'
import type { Network } from '../../config/networks.js'
import { readHardware, type HardwareFile } from '../formats/read-hardware.js'
import type { ParseJob, ParseResult } from './parse-worker.js'

/** About 100 records, which take less time here than starting a thread would. */
const SMALL_FILE_BYTES = 24 * 1024

/** Reads a hardware file without keeping the thread that answers packets from them. */
export async function parseFile(
  bytes: Buffer,
  file: string,
  networks: readonly Network[],
): Promise<HardwareFile> {
  if (bytes.length <= SMALL_FILE_BYTES) return readHardware(bytes, file, networks)
  // A thread for each reading: when it ends, all the parser's memory goes back to the system.
  const workerData: ParseJob = { bytes, file, networks }
  const worker = new Worker(new URL('./parse-worker.js', import.meta.url), { workerData })
  const [{ state, records, problems }] = (await once(worker, 'message').catch(explainShortage)) as [
    ParseResult,
  ]
  return { state, records: await joined(records), problems: await joined(problems) }
}

function explainShortage(error: unknown): never {
  if ((error as NodeJS.ErrnoException).code !== 'ERR_WORKER_OUT_OF_MEMORY') throw error
  throw new Error(
    "it needs more memory than Node's heap has. Split it into several files and name their folder, or raise --max-old-space-size in NODE_OPTIONS",
  )
}

async function joined<T>(chunks: Uint8Array[]): Promise<T[]> {
  const items: T[] = []
  for (const chunk of chunks) {
    items.push(...(JSON.parse(new TextDecoder().decode(chunk)) as T[]))
    await nextTurn()
  }
  return items
}
