import { withSize } from '../assets/joined-content.js'
import { requestedFile } from '../assets/request-path.js'
import { AUTOEXEC_NAME, autoexecScript } from '../boot/autoexec.js'
import { openPath } from '../boot/boards/files.js'
import { REFUSED_FILE } from '../boot/boot-file.js'
import type { ServerContext } from '../boot/context.js'
import { MAX_NETASCII_BYTES, sizeText } from '../config/limits.js'
import { messageOf } from '../events/bus.js'
import type { Mac } from '../net/mac.js'
import type { Path } from '../net/udp.js'
import { toNetascii, type FileRequest } from './codec.js'
import { asNetascii } from './netascii.js'
import { ReadAhead, type Source } from './source.js'

export interface FoundFile {
  /** Absent for a miss. */
  content: Source | undefined
  /** The machine that the path names, if any. */
  mac: Mac | undefined
  /** Why a miss is one, where that is more than the file's absence. */
  reason?: string | undefined
  /** What the client hears of a miss. `reason` may quote a record. */
  told?: string
  onSent?: (() => void) | undefined
}

/** What is in memory is found at once. The promise never rejects. */
export function findFile(
  { name: asked, mode }: FileRequest,
  peer: Path,
  context: ServerContext,
): FoundFile | Promise<FoundFile> {
  // A ROM that reads option 67 as a C string runs on into the end option, 0xff.
  const path = asked.replace(/\xff+$/, '')
  const { name, mac } = requestedFile(path)
  const script =
    name === AUTOEXEC_NAME ? autoexecScript(context.site, peer.localAddress) : undefined
  const bytes = script === undefined ? context.binaries.get(name)?.bytes : Buffer.from(script)
  if (bytes || name === REFUSED_FILE)
    return { content: bytes && mode === 'netascii' ? toNetascii(bytes) : bytes, mac }
  return openOnDisk(path, mode, peer, context).then(
    (found) => ({ ...found, mac: found.mac ?? mac }),
    (error: unknown) => ({ content: undefined, mac, reason: messageOf(error) }),
  )
}

async function openOnDisk(
  asked: string,
  mode: string,
  peer: Path,
  context: ServerContext,
): Promise<FoundFile> {
  const path = Buffer.from(asked, 'latin1')
    .toString()
    .replace(/[\\/]+/g, '/')
    .replace(/^\//, '')
  const { content, mac, reason, onSent } = await openPath(context, {
    path,
    client: peer.remoteAddress,
    asked: peer.localAddress,
  })
  if (!content) return { content, mac, reason }
  const sized = await withSize(content)
  if (mode !== 'netascii') return { content: new ReadAhead(sized), mac, onSent }
  if (sized.size > MAX_NETASCII_BYTES) {
    sized.close()
    const limit = sizeText(MAX_NETASCII_BYTES)
    const fault = `it is too large for netascii, whose limit is ${limit}: ask in binary mode`
    return { content: undefined, mac, reason: fault, told: fault }
  }
  return { content: new ReadAhead(await asNetascii(sized, `${mac ?? ''} ${path}`)), mac, onSent }
}
