import { describeTarget, type Target } from '../assets/binary-target.js'
import type { Arch, FirmwareKind } from '../config/profiles/platform.js'
import { rememberingLast } from '../events/remembering-last.js'

/** A loader that fetches its kernel by itself, with no iPXE. */
export interface Board {
  kind: 'u-boot' | 'raspberry-pi'
  arch: Arch | undefined
  /** A Pi 4's or 5's, as eight hex digits. */
  serial?: string | undefined
}

/** The program that asks to boot. */
export interface Firmware {
  /** Absent for a machine that no iPXE binary runs on. */
  target: Target | undefined
  /** What it is where there is no target, such as `Raspberry Pi`. */
  otherwise: string
  /**
   * `pxe` and `http-boot` are the machine's own firmware. `ipxe` can fetch a script over HTTP and
   * boot a kernel; `limited-ipxe` cannot, and needs a better iPXE first.
   */
  stage: 'pxe' | 'http-boot' | 'limited-ipxe' | 'ipxe'
  /** Set for an iPXE that lists its features, and HTTPS is not among them. */
  lacksHttps?: boolean
  lacksVlan?: boolean
  board?: Board
}

const STAGE_NAMES = {
  pxe: 'PXE',
  'http-boot': 'HTTP Boot',
  'limited-ipxe': 'limited iPXE',
  ipxe: 'iPXE',
}

const description = rememberingLast(
  (target: Target | undefined, otherwise: string, stage: Firmware['stage']) =>
    `${target ? describeTarget(target) : otherwise} ${STAGE_NAMES[stage]}`,
)

export function describeFirmware({ target, otherwise, stage }: Firmware): string {
  return description(target, otherwise, stage)
}

/** A BIOS does not tell whether its processor has 64 bits, and all that are still in use do. */
export function archOf({ target, board }: Firmware): Arch | undefined {
  return target === 'bios' ? 'x86_64' : (target ?? board?.arch)
}

export function firmwareKindOf({ target, board }: Firmware): FirmwareKind | undefined {
  return target === 'bios' ? 'bios' : target ? 'uefi' : board?.kind
}

export function isIpxe({ stage }: Firmware): boolean {
  return stage === 'ipxe' || stage === 'limited-ipxe'
}
