import { closeSync, openSync, readSync } from 'node:fs'
import { constants, gunzipSync } from 'node:zlib'

const HEAD_BYTES = 4096
/** The two forms of cpio that Linux unpacks. */
const CPIO = /^07070[12]/

/** Whether a file is a cpio archive, plain or in gzip. An arm64 kernel may be in gzip too. */
export function isInitrd(path: string): boolean {
  const head = Buffer.alloc(HEAD_BYTES)
  const file = openSync(path, 'r')
  const length = readSync(file, head)
  closeSync(file)
  return CPIO.test(unpacked(head.subarray(0, length)).toString('latin1', 0, 6))
}

function unpacked(head: Buffer): Buffer {
  try {
    return gunzipSync(head, { finishFlush: constants.Z_SYNC_FLUSH })
  } catch {
    return head
  }
}
