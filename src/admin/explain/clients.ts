import { describeFirmware, type Firmware } from '../../boot/firmware.js'
import { encodeSubOption } from '../../dhcp/codec.js'
import { IpxeOption, Option } from '../../dhcp/constants.js'
import type { Options } from '../../dhcp/option-list.js'
import { firmwareOf } from '../../dhcp/firmware.js'
import type { Machine } from '../../hardware/machine.js'
import type { Explanation } from '../api/schemas.js'
import { FIRMWARE_NAMES, type FirmwareName } from '../shared/firmware-names.js'

// The options that each kind of client sends. The numbers are those of option 93.

const LARGEST_MESSAGE = 1472

function twoBytes(value: number): Buffer {
  return Buffer.of(value >> 8, value & 255)
}

function rom(vendorClass: string, architecture: number): Options {
  return new Map([
    [Option.maxMessageSize, twoBytes(LARGEST_MESSAGE)],
    [Option.vendorClass, Buffer.from(vendorClass)],
    [Option.architecture, twoBytes(architecture)],
  ])
}

const pxe = (architecture: number): Options => rom('PXEClient', architecture)

function ipxe(architecture: number): Options {
  const loads = architecture === 0 ? IpxeOption.bzImage : IpxeOption.efi
  const features = [IpxeOption.http, IpxeOption.https, loads]
  return pxe(architecture)
    .set(Option.userClass, Buffer.from('iPXE'))
    .set(Option.ipxe, Buffer.concat(features.map((code) => encodeSubOption(code, [1]))))
}

interface PlayedClient {
  options: Options
  /** Those of the iPXE that it loads, if it is one to load any. */
  loaded?: Options
}

const chaining = (architecture: number, options = pxe(architecture)): PlayedClient => ({
  options,
  loaded: ipxe(architecture),
})

export const CLIENTS: Record<FirmwareName, PlayedClient> = {
  bios: chaining(0),
  uefi: chaining(7),
  'uefi-arm64': chaining(11),
  'uefi-i386': chaining(6),
  'uefi-arm32': chaining(10),
  'uefi-riscv64': chaining(27),
  'uefi-riscv32': chaining(25),
  'uefi-loong64': chaining(39),
  http: chaining(7, rom('HTTPClient', 16)),
  'http-arm64': chaining(11, rom('HTTPClient', 19)),
  ipxe: { options: ipxe(7) },
  'ipxe-bios': { options: ipxe(0) },
  'ipxe-arm64': { options: ipxe(11) },
  'u-boot': { options: pxe(22) },
  'u-boot-arm32': { options: pxe(21) },
  'raspberry-pi': { options: pxe(41) },
  none: { options: new Map() },
}

export function firmwareNamed(name: FirmwareName): Firmware | undefined {
  return firmwareOf(CLIENTS[name].options, undefined)
}

/** `seen` is in the journal's words. An iPXE too limited to boot counts as the firmware beneath it. */
export function likelyFirmware(
  seen: { firmware?: string | undefined; arch?: string | undefined } | undefined,
  record: Machine | undefined,
): Explanation['firmware'] {
  const told = seen?.firmware?.replace('limited iPXE', 'PXE')
  const last = FIRMWARE_NAMES.find((name) => {
    const firmware = firmwareNamed(name)
    if (!firmware || describeFirmware(firmware) !== told) return false
    return !firmware.board || firmware.board.arch === (seen?.arch ?? firmware.board.arch)
  })
  if (last) return { name: last, chosenBy: 'last-boot' }
  if (record?.netboot?.rpi) return { name: 'raspberry-pi', chosenBy: 'record' }
  if (/^(aarch64|arm64)$/.test(record?.arch ?? ''))
    return { name: 'uefi-arm64', chosenBy: 'record' }
  return { name: 'uefi', chosenBy: 'default' }
}
