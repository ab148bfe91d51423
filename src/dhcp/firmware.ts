import { architectureOf } from '../boot/architecture.js'
import type { Board, Firmware } from '../boot/firmware.js'
import { rememberingLast } from '../events/remembering-last.js'
import type { Mac } from '../net/mac.js'
import { decodeSubOptions } from './codec.js'
import { IpxeOption, Option } from './constants.js'
import type { Options } from './option-list.js'

const U_BOOT_ARCHES = new Map<number, Board['arch']>([
  [21, 'arm32'],
  [22, 'arm64'],
  [23, 'arm32'],
  [24, 'arm64'],
])
const RPIBOOT = 41

const PI_MAC_PREFIXES = ['b8:27:eb', 'dc:a6:32', 'e4:5f:01', '28:cd:c1', 'd8:3a:dd', '2c:cf:67']
/** The user class that the script inside Smee's binaries sets. */
const SMEE_USER_CLASS = 'Tinkerbell'

const textOf = rememberingLast((value: Buffer | undefined) => value?.toString('latin1') ?? '')

/** The program that sent these options, if it asks to boot. */
export function firmwareOf(options: Options, mac: Mac | undefined): Firmware | undefined {
  const vendorClass = textOf(options.get(Option.vendorClass))
  const features = options.has(Option.ipxe) ? decodeSubOptions(options.get(Option.ipxe)) : undefined
  const stage = ipxeStage(options, features) ?? firmwareStage(vendorClass)
  if (stage === undefined) return piWithoutClass(options)
  const codes = architectureCodes(options, vendorClass)
  const uBoot = stage === 'pxe' ? uBootOf(codes, vendorClass) : undefined
  if (uBoot) return { target: undefined, otherwise: 'U-Boot', stage, board: uBoot }
  const { target, otherwise } = architectureOf(codes)
  if (
    stage === 'pxe' &&
    (codes.includes(RPIBOOT) || (target === 'bios' && isRaspberryPi(options, mac)))
  )
    return raspberryPi(options)
  const lacksHttps = features?.has(IpxeOption.https) === false
  return {
    target,
    otherwise,
    stage,
    lacksHttps,
    lacksVlan: features?.has(IpxeOption.vlan) === false,
  }
}

function firmwareStage(vendorClass: string): Firmware['stage'] | undefined {
  if (vendorClass.startsWith('PXEClient') || vendorClass.startsWith('U-Boot')) return 'pxe'
  return vendorClass.startsWith('HTTPClient') ? 'http-boot' : undefined
}

/** A build can change its user class, so option 175 counts too. Else it would load itself forever. */
function ipxeStage(options: Options, features: Options | undefined): Firmware['stage'] | undefined {
  const classes = userClasses(options.get(Option.userClass))
  if (classes.includes(SMEE_USER_CLASS)) return 'ipxe'
  if (!features) return classes.includes('iPXE') ? 'limited-ipxe' : undefined
  // UEFI builds boot a kernel as an EFI program, and do not list bzImage.
  const bootsKernels = features.has(IpxeOption.bzImage) || features.has(IpxeOption.efi)
  return features.has(IpxeOption.http) && bootsKernels ? 'ipxe' : 'limited-ipxe'
}

/** iPXE sends bare text, where RFC 3004 puts a length before each class. Both readings are returned. */
function userClasses(value: Buffer | undefined): string[] {
  if (!value) return []
  const classes = [value.toString('latin1')]
  for (let offset = 0; offset < value.length; offset += 1 + value.readUInt8(offset)) {
    classes.push(value.toString('latin1', offset + 1, offset + 1 + value.readUInt8(offset)))
  }
  return classes
}

function architectureCodes(options: Options, vendorClass: string): number[] {
  const value = options.get(Option.architecture)
  if (value && value.length >= 2) {
    const codes: number[] = []
    for (let offset = 0; offset + 2 <= value.length; offset += 2)
      codes.push(value.readUInt16BE(offset))
    return codes
  }
  const [, stated] = /:Arch:(\d{5})/.exec(vendorClass) ?? []
  return stated === undefined ? [] : [Number(stated)]
}

/** In its EFI mode U-Boot poses as UEFI, and gets iPXE. It leaves out the code 0, which is x86's. */
function uBootOf([code = 0]: number[], vendorClass: string): Board | undefined {
  const arch = U_BOOT_ARCHES.get(code)
  if (arch) return { kind: 'u-boot', arch }
  if (!vendorClass.startsWith('U-Boot')) return undefined
  if (vendorClass.startsWith('U-Boot.arm'))
    return { kind: 'u-boot', arch: vendorClass.endsWith('v8') ? 'arm64' : 'arm32' }
  const { target } = architectureOf([code])
  return { kind: 'u-boot', arch: target === 'bios' ? 'x86_64' : target }
}

function raspberryPi(options: Options): Firmware {
  const id = options.get(Option.machineUuid)
  // The serial number ends option 97, least byte first.
  const serial =
    id?.length === 17 && namesPi(options)
      ? id.readUInt32LE(13).toString(16).padStart(8, '0')
      : undefined
  return {
    target: undefined,
    otherwise: 'Raspberry Pi',
    stage: 'pxe',
    board: { kind: 'raspberry-pi', arch: 'arm64', serial },
  }
}

/** Early Pi 4 firmware leaves option 60 out of its REQUEST. */
function piWithoutClass(options: Options): Firmware | undefined {
  return namesPi(options) ? raspberryPi(options) : undefined
}

/** Models 4 and 5 name themselves in option 97, in either byte order. */
function namesPi(options: Options): boolean {
  return /^(RPi\d|\diPR)$/.test(options.get(Option.machineUuid)?.toString('latin1', 1, 5) ?? '')
}

/** Every Pi claims to be an x86 BIOS. */
function isRaspberryPi(options: Options, mac: Mac | undefined): boolean {
  return namesPi(options) || PI_MAC_PREFIXES.includes(mac?.slice(0, 8) ?? '')
}
