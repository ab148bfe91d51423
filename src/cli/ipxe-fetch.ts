import { mkdir, rename, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { SHIPPED_FOLDER } from '../assets/binaries.js'
import { KNOWN_BINARIES } from '../assets/binary-names.js'
import { describeTarget, targetOf } from '../assets/binary-target.js'
import { causeOf, UserError } from '../config/errors.js'
import { messageOf } from '../events/bus.js'
import { printable } from '../telemetry/terminal.js'

/** Our names, and where the iPXE project publishes each. It does not always build the optional ones. */
const PUBLISHED = [
  { name: 'undionly.kpxe', path: 'undionly.kpxe' },
  { name: 'ipxe.pxe', path: 'ipxe.pxe' },
  { name: 'ipxe.iso', path: 'ipxe.iso' },
  { name: 'ipxe.efi', path: 'x86_64-efi/ipxe.efi' },
  { name: 'snponly.efi', path: 'x86_64-efi/snponly.efi' },
  { name: 'snp.efi', path: 'arm64-efi/snponly.efi' },
  { name: 'ipxe-i386.efi', path: 'i386-efi/ipxe.efi', optional: true },
  { name: 'ipxe-arm32.efi', path: 'arm32-efi/snponly.efi', optional: true },
  { name: 'ipxe-riscv64.efi', path: 'riscv64-efi/ipxe.efi', optional: true },
  { name: 'ipxe-loong64.efi', path: 'loong64-efi/ipxe.efi', optional: true },
]
const DOWNLOAD_TIMEOUT_MS = 120_000

/** `aglet ipxe fetch`: fills a folder with the iPXE project's builds. */
export async function fetchIpxe(source: string, folder = SHIPPED_FOLDER): Promise<void> {
  const failed: string[] = []
  for (const { name, path, optional } of PUBLISHED) {
    const url = `${source.replace(/\/+$/, '')}/${path}`
    let bytes: Buffer
    try {
      bytes = await download(url, name)
    } catch (error) {
      console.log(printable(`${name}: not fetched from ${url}: ${causeOf(error)}`))
      if (!optional) failed.push(name)
      continue
    }
    await save(folder, name, bytes)
    console.log(`${name}: ${bytes.length} bytes`)
  }
  if (failed.length > 0) {
    throw new UserError(
      `Could not fetch ${failed.join(', ')}. Check the connection, or name a mirror with --from.`,
    )
  }
  console.log(
    folder === SHIPPED_FOLDER ? `Saved in ${folder}.` : `Serve them with --ipxe-bin-dir ${folder}`,
  )
}

async function download(url: string, name: string): Promise<Buffer> {
  const response = await fetch(url, { signal: AbortSignal.timeout(DOWNLOAD_TIMEOUT_MS) })
  if (!response.ok) throw new Error(`status ${response.status}`)
  if (response.headers.get('content-type')?.startsWith('text/html'))
    throw new Error('it is a web page')
  const bytes = Buffer.from(await response.arrayBuffer())
  const target = KNOWN_BINARIES[name]?.target
  if (target && targetOf(name, bytes) !== target)
    throw new Error(`it is no program for ${describeTarget(target)}`)
  return bytes
}

/** By rename, so that a daemon that starts meanwhile never reads half a binary. */
async function save(folder: string, name: string, bytes: Buffer): Promise<void> {
  const partial = join(folder, `.${name}.part`)
  try {
    await mkdir(folder, { recursive: true })
    await writeFile(partial, bytes)
    await rename(partial, join(folder, name))
  } catch (error) {
    throw new UserError(
      `Could not write to ${folder} (${messageOf(error)}). Name a folder of yours: aglet ipxe fetch FOLDER.`,
    )
  }
}
