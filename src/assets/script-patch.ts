import { UsageError } from '../config/errors.js'

/** The two comment lines that Smee's binaries carry in their embedded script, to be overwritten. */
const PATCH_PLACEHOLDER = Buffer.from(
  '#a8b7e61f1075c37a793f2f92cee89f7bba00c4a8d7842ce3d40b5889032d8881\n' +
    '#ddd16a4fc4926ecefdfb6941e33c44ed3647133638f5e84021ea44d3152e7f97',
)

/** Writes `patch` over the placeholder. Returns false, and changes nothing, where there is none. */
export function applyPatch(name: string, bytes: Buffer, patch: string): boolean {
  const offset = bytes.indexOf(PATCH_PLACEHOLDER)
  if (offset < 0) return false
  const size = Buffer.byteLength(patch)
  if (size > PATCH_PLACEHOLDER.length) {
    throw new UsageError(
      `--ipxe-script-patch is ${size} bytes, but ${name} has room for ${PATCH_PLACEHOLDER.length}. Shorten it, or use stock iPXE binaries, which set no limit.`,
    )
  }
  bytes.fill(' ', offset, offset + PATCH_PLACEHOLDER.length).write(patch, offset)
  return true
}
