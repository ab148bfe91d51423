import { basename } from 'node:path'
import type { Binaries } from '../assets/binaries.js'
import { DEFAULT_BINARIES } from '../assets/binary-names.js'
import { describeTarget, type Target } from '../assets/binary-target.js'
import {
  addressInUrl,
  binaryUrl,
  leasesAddresses,
  scriptUrl,
  tftpServer,
  type Site,
} from '../config/site.js'
import { isDataUrl } from '../hardware/data-url.js'
import type { Ipv4 } from '../net/ipv4.js'
import { bracketed } from '../net/ipv6.js'
import type { Mac } from '../net/mac.js'
import { boardObstacle } from './boards/configs.js'
import type { LocalBoot, Netboot } from './decision.js'
import { describeFirmware, type Board, type Firmware } from './firmware.js'
import { customBootOf, customIpxe } from './installers/custom-ipxe.js'
import { vlanToJoin } from './vlan-script.js'

/** Smee's name for a file that is always refused, which sends firmware on to its next boot entry. */
export const REFUSED_FILE = 'netboot-not-allowed'

/** What fits the BOOTP header, which every iPXE reads. */
const MAX_DIRECT_URL = 127

interface BootRequest {
  firmware: Firmware
  mac: Mac
  site: Site
  asked: Ipv4
  binaries: Binaries
}

export interface BootFile {
  /** Absent when there is nothing that this firmware can run. */
  name: string | undefined
  nextServer: Ipv4
  reason: string
}

/** The next thing that this firmware should load on its way to what was decided. */
export function chooseBootFile(decision: Netboot | LocalBoot, request: BootRequest): BootFile {
  const { firmware, mac, site, asked } = request
  const { reason } = decision
  if (firmware.board) return forBoard(firmware.board, decision, request)
  const refused = (): BootFile => locate(REFUSED_FILE, request, reason)
  if (decision.action === 'local-disk' && decision.method === 'firmware') return refused()
  if (firmware.stage === 'ipxe') {
    const name = directScriptUrl(decision, site) ?? scriptUrl(site, asked, mac)
    const script = { name, nextServer: tftpServer(site, asked).address, reason }
    const needsHttps =
      name.startsWith('https:') || (decision.action === 'netboot' && decision.needsHttps)
    if (firmware.lacksHttps && needsHttps) return withFeature('HTTPS', script, request)
    const needsVlan = decision.action === 'netboot' && vlanToJoin(decision, mac, site) !== undefined
    return firmware.lacksVlan && needsVlan ? withFeature('VLANs', script, request) : script
  }
  const binary = chooseBinary(decision, request)
  if (binary.name !== undefined) return locate(binary.name, request, reason + binary.note)
  if (decision.action === 'local-disk') return refused()
  return { name: undefined, nextServer: tftpServer(site, asked).address, reason: binary.note }
}

/** A Pi ignores the name. U-Boot takes only its folder, in which it looks for pxelinux.cfg. */
function forBoard(
  { kind }: Board,
  decision: Netboot | LocalBoot,
  { site, asked }: BootRequest,
): BootFile {
  const nextServer = tftpServer(site, asked).address
  if (decision.action === 'local-disk')
    return {
      name: kind === 'u-boot' ? REFUSED_FILE : undefined,
      nextServer,
      reason: decision.reason,
    }
  const obstacle = boardObstacle(kind, decision, site)
  // What stands in the way of HookOS means nothing to a board.
  const reason = decision.profile || decision.machine?.ordered ? decision.reason : 'it may netboot'
  return {
    name: kind === 'u-boot' ? 'pxelinux.0' : obstacle === undefined ? 'bootcode.bin' : undefined,
    nextServer,
    reason: obstacle === undefined ? reason : `${reason}; but ${obstacle}`,
  }
}

/** Most BIOS ROMs lack these. Only a shipped binary surely has them; another might load forever. */
function withFeature(feature: 'HTTPS' | 'VLANs', script: BootFile, request: BootRequest): BootFile {
  const { target } = request.firmware
  const name = target && DEFAULT_BINARIES[target]
  if (name === undefined || !request.binaries.get(name)?.knownToHaveHttps) {
    const otherwise = feature === 'HTTPS' ? 'http:// URLs, or ' : ''
    return {
      ...script,
      reason: `${script.reason}; but its iPXE lacks ${feature}: use ${otherwise}the shipped binaries`,
    }
  }
  return locate(name, request, `${script.reason}; its iPXE lacks ${feature}, so it gets ours first`)
}

/** As in Smee, a lease names the record's own URL, where our script would do nothing but chain to it. */
function directScriptUrl(decision: Netboot | LocalBoot, site: Site): string | undefined {
  if (decision.action !== 'netboot' || decision.installer !== customIpxe || !decision.machine)
    return undefined
  if (!leasesAddresses(site) || site.settings['ipxe-script-patch'] !== undefined) return undefined
  if (vlanToJoin(decision, undefined, site) !== undefined) return undefined
  const { chain } = customBootOf(decision.machine)
  // A script written for Boots may read the variables that ours sets first.
  const { installer, slug } = decision.machine.operatingSystem ?? {}
  if (chain === undefined || [installer, slug].includes(customIpxe.name)) return undefined
  return isDataUrl(chain) || Buffer.byteLength(chain) > MAX_DIRECT_URL ? undefined : chain
}

function locate(
  file: string,
  { firmware, mac, site, asked }: BootRequest,
  reason: string,
): BootFile {
  const tftp = tftpServer(site, asked)
  if (firmware.stage === 'http-boot') {
    const name = binaryUrl(site, asked, `${mac}/${file}`)
    return { name, nextServer: addressInUrl(name) ?? tftp.address, reason }
  }
  // iPXE takes a bare name to be on the lease server, which in proxy mode is not us.
  const name =
    firmware.stage === 'pxe'
      ? file
      : `tftp://${bracketed(tftp.address)}:${tftp.port}/${mac}/${file}`
  return { name, nextServer: tftp.address, reason }
}

function chooseBinary(
  { machine }: Netboot | LocalBoot,
  request: BootRequest,
): { name?: string; note: string } {
  const { firmware, site, binaries } = request
  const { target } = firmware
  if (target === undefined) return { note: `no iPXE binary runs on ${describeFirmware(firmware)}` }

  // Where another server hands out the binaries, we cannot know which it has.
  const servedElsewhere =
    firmware.stage === 'http-boot'
      ? !site.settings['http-ipxe-binary-enabled']
      : !site.listeners.tftp
  const runsHere = (name: string): boolean =>
    binaries.has(name) ? binaries.get(name)?.target === target : servedElsewhere

  const wish = machine?.netboot?.ipxeBinary
  if (wish !== undefined && runsHere(wish)) return { name: wish, note: '' }
  const name = usualBinaries(target, request).find(runsHere)
  const missing = `there is no ${wish ?? DEFAULT_BINARIES[target]} for ${describeTarget(target)}`
  if (name === undefined)
    return { note: `${missing}: put one in --ipxe-bin-dir; "aglet ipxe fetch" can` }
  return { name, note: wish === undefined ? '' : `; ${missing}, so it gets ${name}` }
}

function usualBinaries(target: Target, { firmware: { stage }, site }: BootRequest): string[] {
  const own = site.settings['ipxe-binaries']?.[target]
  if (own !== undefined) return [basename(own)]
  // A ROM that is iPXE shows that iPXE's own drivers work on this NIC.
  const preferred = target === 'bios' && stage === 'limited-ipxe' ? ['ipxe.pxe'] : []
  return [...preferred, DEFAULT_BINARIES[target]]
}
