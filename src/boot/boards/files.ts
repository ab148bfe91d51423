import { posix } from 'node:path'
import { Unavailable, type Content } from '../../assets/content.js'
import { contentOfText, joinContents } from '../../assets/joined-content.js'
import { BadValue } from '../../config/errors.js'
import { machineOf } from '../../hardware/store.js'
import type { Ipv4 } from '../../net/ipv4.js'
import { parseMac, type Mac } from '../../net/mac.js'
import { catchUpOn } from '../catch-up.js'
import type { ServerContext } from '../context.js'
import { markOf, type Client, type Netboot } from '../decision.js'
import type { Board } from '../firmware.js'
import { locateClient, mayBeMachine, withOrder, type Located } from '../locate.js'
import { profileOf } from '../machine-profile.js'
import { installContext } from '../machine-script.js'
import { byConfirmedMark, markInstalled } from '../marks.js'
import {
  boardObstacle,
  piConfig,
  piSettingsOf,
  PXELINUX_LOCAL_BOOT,
  pxelinuxConfig,
} from './configs.js'
import { commandLineOf, decideForBoard, imagesByName, kernelOf } from './kernel.js'

interface PathRequest {
  /** With no leading slash. */
  path: string
  client: string
  asked: Ipv4
  /** Set for an operator on the server's own host. */
  trusted?: boolean
}

interface PathFile {
  /** Absent for a miss. */
  content: Content | undefined
  mac?: Mac | undefined
  /** Why it is withheld, for the log. */
  reason?: string | undefined
  /** To be called once the client has all of it. */
  onSent?: (() => void) | undefined
}

/** A request that belongs to one board's boot. */
interface BoardRequest extends Located {
  kind: Board['kind']
  /** The path without the board's own folder. */
  name: string
}

const PXELINUX_PATH = /^pxelinux\.cfg\/01-([\da-f-]{17})$/i
const SERIAL = /^[\da-f]{8}$/i

/** A board's own files, else the asset directory's. Rejects with Unavailable. */
export async function openPath(context: ServerContext, request: PathRequest): Promise<PathFile> {
  if (context.state.shared) await lookForBoard(context, request)
  const board = boardRequestOf(context, request)
  if (!board) return { content: await context.files.openAsset(request.path) }
  try {
    return { mac: board.mac, ...(await openForBoard(context, request, board)) }
  } catch (error) {
    if (!(error instanceof BadValue)) throw error
    throw new Unavailable(
      `this machine's fields do not fit its templates: ${error.message}`,
      'local',
    )
  }
}

/** Its DHCP request may have gone to another replica. */
async function lookForBoard(context: ServerContext, request: PathRequest): Promise<void> {
  const boards = context.state.shared?.boards
  const [folder = ''] = request.path.toLowerCase().split('/')
  const [atAddress] = await Promise.all([
    catchUpOn(context, request.client),
    SERIAL.test(folder) ? boards?.lookFor(folder) : undefined,
  ])
  const mac = boardRequestOf(context, request)?.mac ?? atAddress
  if (mac !== undefined) await boards?.lookFor(mac)
}

function boardRequestOf(
  context: ServerContext,
  { path, client }: PathRequest,
): BoardRequest | undefined {
  const config = parseMac(PXELINUX_PATH.exec(path)?.[1] ?? '')
  if (config !== undefined)
    return { ...locateClient(context, client, config), kind: 'u-boot', name: 'pxelinux.cfg' }

  const [folder = '', ...rest] = path.split('/')
  const named =
    rest.length === 0
      ? undefined
      : (parseMac(folder) ?? context.boards.macOfSerial(folder.toLowerCase()))
  const located = locateClient(context, client, named)
  const machine = machineOf(located.lookup)
  const rpi = machine?.netboot?.rpi
  const isOwnFolder =
    named !== undefined || (rest.length > 0 && (SERIAL.test(folder) || folder === rpi?.serialNum))
  const name = isOwnFolder ? rest.join('/') : path
  const kind =
    context.boards.byMac(located.mac)?.kind ??
    ((rpi ?? (machine && profileOf(machine, context)?.rpi)) && 'raspberry-pi')
  if (kind === 'raspberry-pi') return { ...located, kind, name }
  return named !== undefined && name.startsWith('aglet-')
    ? { ...located, kind: 'u-boot', name }
    : undefined
}

async function openForBoard(
  context: ServerContext,
  request: PathRequest,
  board: BoardRequest,
): Promise<PathFile> {
  const { kind, name, mac } = board
  const withheld = (reason: string): PathFile => ({ content: undefined, reason })
  const lookup = await withOrder(context, board, 'boot')
  const seen = context.boards.byMac(mac)
  const client: Client = {
    mac,
    firmware: kind,
    arch: seen?.arch ?? 'arm64',
    uuid: seen?.uuid,
    address: machineOf(lookup)?.ipAddress ?? request.client,
  }
  const decision = await byConfirmedMark(context, mac, () =>
    decideForBoard(lookup, client, context),
  )
  if (decision.action === 'ignore') {
    // A folder of hand-made pxelinux files goes on working for machines that are not ours.
    const content =
      decision.cause === 'unknown' && kind === 'u-boot'
        ? await context.files.openAsset(request.path)
        : undefined
    return { content, reason: decision.reason }
  }
  if (!request.trusted && !mayBeMachine(context, request.client, board)) {
    return withheld(
      `it goes only to that machine's own address, not to ${request.client}; --http-ipxe-script-any-client gives it to anyone`,
    )
  }
  if (decision.action === 'local-disk') {
    // After a miss, U-Boot would go on to pxelinux.cfg/default.
    return name === 'pxelinux.cfg'
      ? { content: contentOfText(PXELINUX_LOCAL_BOOT) }
      : withheld(decision.reason)
  }
  const obstacle = boardObstacle(kind, decision, context.site)
  if (obstacle !== undefined) {
    const isHandMade = kind === 'u-boot' && !decision.profile && !kernelOf(decision)
    return {
      content: isHandMade ? await context.files.openAsset(request.path) : undefined,
      reason: obstacle,
    }
  }

  const text = generatedText(board, decision, () =>
    commandLineOf(decision, installContext(decision, client, request.asked, context)),
  )
  if (text !== undefined) return { content: contentOfText(text) }
  const image = await openImage(context, decision, board)
  if (image || kind === 'u-boot') return image ?? { content: undefined }
  const { firmwarePath = '' } = piSettingsOf(decision)
  const inFirmware =
    firmwarePath === ''
      ? undefined
      : await context.files.openAsset(`${posix.normalize(`/${firmwarePath}/`).slice(1)}${name}`)
  return { content: inFirmware ?? (await context.files.openAsset(request.path)) }
}

function generatedText(
  { kind, name, mac = '' }: BoardRequest,
  decision: Netboot,
  commandLine: () => string,
): string | undefined {
  const images = kernelOf(decision)
  if (kind === 'u-boot') {
    if (name !== 'pxelinux.cfg') return undefined
    return (
      decision.machine?.netboot?.pxelinuxConfig ??
      (images && pxelinuxConfig(images, commandLine(), mac))
    )
  }
  const { configTxt } = piSettingsOf(decision)
  if (name === 'config.txt') return images ? piConfig(configTxt, images) : configTxt
  if (name !== 'cmdline.txt') return undefined
  const line = commandLine()
  return images || line !== '' ? line : undefined
}

async function openImage(
  context: ServerContext,
  decision: Netboot,
  { kind, name, mac }: BoardRequest,
): Promise<PathFile | undefined> {
  const images = kernelOf(decision)
  const byName = images && imagesByName(images)
  const parts = byName?.get(name)
  if (!byName || !parts) return undefined
  const content = await joinContents(parts.map((part) => context.files.open(part)))
  // U-Boot loads the initrd, the kernel and then the device tree. A Pi loads its kernel last.
  const last = kind === 'u-boot' && byName.has('aglet-fdt') ? 'aglet-fdt' : 'aglet-kernel'
  const mark = decision.once === 'fetched' && name === last ? markOf(decision) : undefined
  if (mark === undefined || mac === undefined) return { content }
  return { content, onSent: () => void markInstalled(context, mac, mark) }
}
