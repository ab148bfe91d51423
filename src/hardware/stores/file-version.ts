import type { Network } from '../../config/networks.js'
import { unreadable } from '../../config/problems.js'
import { readHardwareBytes } from '../../config/read-file.js'
import type { HardwareFile } from '../formats/read-hardware.js'
import { isMachine } from '../machine.js'
import { inSlices } from './in-slices.js'
import { parseFile } from './parse-file.js'

/** One reading of one hardware file. */
export interface FileVersion extends HardwareFile {
  bytes: Buffer
}

export async function readVersion(
  file: string,
  networks: readonly Network[],
): Promise<FileVersion> {
  try {
    const bytes = await readHardwareBytes(file)
    return { ...(await parseFile(bytes, file, networks)), bytes }
  } catch (error) {
    return {
      state: 'broken',
      records: [],
      problems: [unreadable(file, error)],
      bytes: Buffer.alloc(0),
    }
  }
}

/** Whether `next` lacks a machine that `last` served, or may be the same text cut short. */
export async function loses(last: FileVersion, next: FileVersion): Promise<boolean> {
  if (startsAs(last, next)) return true
  const served = new Set<string>()
  let lost = false
  await inSlices(next.records, (record) => isMachine(record) && served.add(record.mac))
  await inSlices(last.records, (record) => (lost ||= isMachine(record) && !served.has(record.mac)))
  return lost
}

/** Whether `next` is `last` broken off inside a record. Deleting the last records ends between two. */
export function isCutShort(last: FileVersion, next: FileVersion): boolean {
  if (!startsAs(last, next) || next.records.length >= last.records.length) return false
  const aroundCut = last.bytes.toString('latin1', next.bytes.length - 2, next.bytes.length + 1)
  const final = next.records.length - 1
  return (
    !/[\r\n]/.test(aroundCut) ||
    JSON.stringify(next.records[final]) !== JSON.stringify(last.records[final])
  )
}

function startsAs({ bytes: whole }: FileVersion, { bytes: start }: FileVersion): boolean {
  return start.length < whole.length && whole.subarray(0, start.length).equals(start)
}
