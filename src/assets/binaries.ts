import { createHash } from 'node:crypto'
import { fstatSync, openSync, readFileSync } from 'node:fs'
import { readdir, readFile, realpath, stat } from 'node:fs/promises'
import { basename, join, sep } from 'node:path'
import { fileURLToPath } from 'node:url'
import { UsageError } from '../config/errors.js'
import { PACKAGE_ROOT } from '../config/package-root.js'
import { describeProblem, unreadable } from '../config/problems.js'
import { messageOf, type EventBus } from '../events/bus.js'
import { DEFAULT_BINARIES, KNOWN_BINARIES, type KnownBinary } from './binary-names.js'
import { describeTarget, targetOf, type Target } from './binary-target.js'
import { applyPatch } from './script-patch.js'

export interface Binary {
  path: string
  bytes: Buffer
  modified: Date
  target: Target | undefined
  /** Whether --ipxe-script-patch was written into it. */
  patched: boolean
  /** True for the shipped BIOS build. Another may have it too, but is packed and does not show. */
  knownToHaveHttps: boolean
}

/** By the name that clients ask for. Requests only ever look in this map, never on the disk. */
export type Binaries = ReadonlyMap<string, Binary>

export const SHIPPED_FOLDER = fileURLToPath(new URL('ipxe-bin', PACKAGE_ROOT))
const DISTRIBUTION_FOLDERS = ['/usr/lib/ipxe', '/usr/share/ipxe']
const BOOTABLE_NAME = /\.(efi|k*pxe|lkrn|0|iso|img)$/i

const LEADS_OUT =
  'it is a link that leads out of --ipxe-bin-dir. Copy the file there, or name it in --ipxe-binaries.'

interface BinaryOptions {
  /** The user's folder. Every bootable file in it is served, whatever its name. */
  folder: string | undefined
  patch: string | undefined
  /** The paths of single files, by the name to serve each under, or by the target that is to load it. */
  named?: Record<string, string> | undefined
  fallbackFolders?: string[]
}

/** Reads the binaries into memory, each from the first folder that has one for its processor. */
export async function loadBinaries(options: BinaryOptions, bus: EventBus): Promise<Binaries> {
  const { folder, patch, fallbackFolders = [SHIPPED_FOLDER, ...DISTRIBUTION_FOLDERS] } = options
  const folders = folder === undefined ? fallbackFolders : [folder, ...fallbackFolders]
  const files = new Map<string, Promise<Binary>>()

  const readOnce = async (path: string, isOwn: boolean): Promise<Binary | undefined> => {
    try {
      const real = await realpath(path)
      if (folder !== undefined && isOwn && !(await isServable(real, folder, fallbackFolders)))
        throw new Error(LEADS_OUT)
      if (!files.has(real)) files.set(real, readBinary(path, patch))
      return await files.get(real)
    } catch (error) {
      if (error instanceof UsageError) throw error
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') {
        bus.notice('warn', `${path} is not served: ${messageOf(error)}`)
      }
      return undefined
    }
  }
  const find = async (
    name: string,
    { target, alsoAt }: KnownBinary,
  ): Promise<Binary | undefined> => {
    const names = [...new Set([name, ...alsoAt])]
    const places = folders.flatMap((base) => names.map((file) => [base, join(base, file)] as const))
    for (const [base, path] of places) {
      const binary = await readOnce(path, base === folder)
      if (binary && (target === undefined || binary.target === target)) return binary
      if (binary && target && folder !== undefined && path === join(folder, name)) {
        bus.notice(
          'warn',
          `${path} is not served as ${name}: that name is for ${describeTarget(target)}, and the file is not. Rename it.`,
        )
      }
    }
    return undefined
  }

  const ownNames = folder === undefined ? [] : await bootableNames(folder)
  const wanted = {
    ...Object.fromEntries(ownNames.map((name) => [name, { alsoAt: [] }])),
    ...KNOWN_BINARIES,
  }
  const found = await Promise.all(
    Object.entries(wanted).map(async ([name, known]) => [name, await find(name, known)] as const),
  )
  const named = await Promise.all(
    Object.entries(options.named ?? {}).map(([key, path]) => readNamed(key, path)),
  )
  return new Map([
    ...found.filter((entry): entry is [string, Binary] => entry[1] !== undefined),
    ...named,
  ])
}

/**
 * Whether the user's folder may lead to `real`: to a file of its own, or to a binary that the
 * distribution has. Debian's are themselves links, into /boot.
 */
async function isServable(real: string, folder: string, fallbacks: string[]): Promise<boolean> {
  if (real.startsWith(join(await realpath(folder), sep))) return true
  if (!BOOTABLE_NAME.test(real)) return false
  for (const fallback of fallbacks) {
    const [root, twin] = await Promise.all(
      [fallback, join(fallback, basename(real))].map((path) =>
        realpath(path).catch(() => undefined),
      ),
    )
    if (twin === real || (root !== undefined && real.startsWith(join(root, sep)))) return true
  }
  return false
}

/** It is never patched, which would break its signature. */
async function readNamed(key: string, path: string): Promise<[string, Binary]> {
  const binary = await readBinary(path, undefined).catch((error: unknown) => {
    throw new UsageError(`--ipxe-binaries: ${describeProblem(unreadable(path, error))}`)
  })
  const forTarget = Object.keys(DEFAULT_BINARIES).find((target): target is Target => target === key)
  const name = forTarget ? basename(path) : key
  const target = forTarget ?? KNOWN_BINARIES[key]?.target ?? targetOf(key, binary.bytes)
  // A BIOS program has no header to know it by, but it is never a UEFI one.
  if (target && target !== (targetOf('', binary.bytes) ?? 'bios')) {
    throw new UsageError(
      `--ipxe-binaries: ${key} is for ${describeTarget(target)}, and ${path} is not. Name another file.`,
    )
  }
  if (target && (KNOWN_BINARIES[name]?.target ?? target) !== target) {
    throw new UsageError(
      `--ipxe-binaries: the name ${name} belongs to another architecture. Rename the file.`,
    )
  }
  return [name, { ...binary, target }]
}

const descriptors = new WeakMap<Binary, number>()

/**
 * A descriptor of the binary's file, which stays open, for as long as that holds the bytes that we
 * serve. A copy in a memfd would always do, but its small pages are sent at less than half the speed.
 */
export function unchangedFileOf(binary: Binary): number | undefined {
  if (binary.patched) return undefined
  try {
    const fd = descriptors.get(binary) ?? openSync(binary.path, 'r')
    descriptors.set(binary, fd)
    const { size, mtime } = fstatSync(fd)
    return size === binary.bytes.length && mtime.getTime() === binary.modified.getTime()
      ? fd
      : undefined
  } catch {
    return undefined
  }
}

async function bootableNames(folder: string): Promise<string[]> {
  try {
    return (await readdir(folder)).filter((name) => BOOTABLE_NAME.test(name))
  } catch (error) {
    throw new UsageError(
      `--ipxe-bin-dir cannot be read (${messageOf(error)}). Name a folder of iPXE binaries; "aglet ipxe fetch" fills one.`,
    )
  }
}

async function readBinary(path: string, patch: string | undefined): Promise<Binary> {
  const stats = await stat(path)
  // A named pipe would hold the start up for ever, and a device fill the memory.
  if (!stats.isFile()) throw new Error('it is not a regular file')
  const bytes = await readFile(path)
  const modified = stats.mtime
  const knownToHaveHttps = isShippedBuild(path, bytes)
  const patched = patch !== undefined && applyPatch(path, bytes, patch)
  return { path, bytes, modified, target: targetOf(path, bytes), patched, knownToHaveHttps }
}

/** "aglet ipxe fetch" may have replaced a shipped file, so its place alone does not tell. */
function isShippedBuild(path: string, bytes: Buffer): boolean {
  if (basename(path) !== DEFAULT_BINARIES.bios) return false
  const manifest = readFileSync(join(SHIPPED_FOLDER, 'manifest.json'), 'utf8')
  return manifest.includes(createHash('sha256').update(bytes).digest('hex'))
}
