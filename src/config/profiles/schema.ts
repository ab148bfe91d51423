import * as z from 'zod'
import { BadValue, quote } from '../errors.js'
import { field, flag, listOf, section, withTraits } from '../fields.js'
import { readLocation } from '../file-source.js'
import { ipxeWord } from '../ipxe-text.js'
import { portsField } from '../ports.js'
import { anyText } from '../settings/setting.js'
import { readUuid } from '../uuid.js'
import { readList, secondsFrom } from '../values.js'
import { onceField } from './once.js'
import { ARCH_ALIASES, ARCHES, readArch, readFirmwareKind } from './platform.js'

const single = (text: string): string[] => [text]
const text = (description: string) => withTraits({ verbatim: true }, field(anyText, description))

/** A name stands in URLs and in iPXE's menus. */
export function readName(name: string): string {
  if (/^\w[\w.-]*$/.test(name)) return name
  throw new BadValue(
    `${quote(name)} cannot be a name. Use letters, digits, dots, dashes and underscores`,
  )
}

function readPlainLocation(location: string): string {
  if (!/\{[{%]/.test(location)) return readLocation(location)
  throw new BadValue('a location is no template. Name one for each architecture under arch')
}

function readSha256(digest: string): string {
  if (/^[\da-f]{64}$/i.test(digest)) return digest.toLowerCase()
  throw new BadValue('it must be 64 hex digits, as sha256sum prints them')
}

function readMacPrefix(prefix: string): string {
  const digits = prefix.toLowerCase().replace(/[:.-]|\*$/g, '')
  if (/^[\da-f]{1,12}$/.test(digits)) return digits
  throw new BadValue(`${quote(prefix)} does not start a MAC. Write one such as 52:54:00`)
}

const location = (description: string) => field(readPlainLocation, description).optional()

function fileOf<Shape extends z.ZodRawShape>(description: string, more: Shape) {
  const mapping = section(description, {
    url: location('An http or https URL.'),
    path: location('A path, from the folder of this file.'),
    sha256: field(readSha256, 'The checksum that it must have.').optional(),
    ...more,
  })
  return withTraits({ shorthand: 'url' }, mapping.meta({ description, type: ['object', 'string'] }))
}

const image = (description: string) =>
  fileOf(description, {
    imgverify: location('A detached signature, which iPXE checks first.'),
    signer: field(ipxeWord, "The name that the signature's certificate must have.").optional(),
    imgdecrypt: location('The envelope with which iPXE then decrypts it.'),
    imgextract: flag('Have iPXE then unpack it from gzip or zlib.'),
  })

const extraFile = section('A template: its path, or its text.', {
  path: location('A path, from the folder of this file.'),
  text: text('The template itself.').optional(),
})

const boot = {
  kernel: image('The kernel to boot.').optional(),
  initrd: listOf(image('An initrd.'), "The kernel's initrds.", single).optional(),
  cmdline: listOf(
    field(anyText, 'Arguments.'),
    "The kernel's command line, as a template.",
    single,
  ).optional(),
  shim: fileOf("The distribution's shim, for Secure Boot.", {}).optional(),
  fdt: fileOf('A device tree.', {}).optional(),
  microcode: listOf(image('An update.'), 'Microcode to apply first.', single).optional(),
  chain: field(
    anyText,
    'The URL of a script or program to run, as a template, or its path.',
  ).optional(),
  script: text('An iPXE script, as a template.').optional(),
  sanboot: fileOf('An ISO to boot.', {}).optional(),
  disk: flag('Boot the local disk.'),
  menu: section('A menu of other profiles.', {
    entries: listOf(field(readName, 'A profile.'), 'The profiles to offer.', readList),
    default: field(readName, 'The one to boot after the timeout. By default the first.').optional(),
    timeout: field(secondsFrom(0, 86_400), 'The wait in seconds: 10 by default, and 0 for ever.', {
      type: ['string', 'integer'],
    }).optional(),
  }).optional(),
  files: z
    .record(
      z.string(),
      withTraits({ shorthand: 'path' }, extraFile.meta({ type: ['object', 'string'] })),
      { error: 'it must be a mapping of names to templates' },
    )
    .meta({ description: 'Templates to serve by name, such as a preseed.' })
    .optional(),
}

const variant = section('What differs on this architecture.', boot)

const anyOf = <T>(read: (value: string) => T, description: string) =>
  listOf(field(read, description), description, readList).optional()

export const profileSchema = section('One way to boot.', {
  ...boot,
  description: field(anyText, 'Its line in a menu, or the title of its own.').optional(),
  match: section('The machines that boot it, among those with nothing of their own to boot.', {
    mac: anyOf(readMacPrefix, 'The start of the MAC.'),
    arch: anyOf(readArch, 'The processor.'),
    firmware: anyOf(readFirmwareKind, 'bios, uefi, u-boot or raspberry-pi.'),
    uuid: anyOf(readUuid, 'The SMBIOS UUID.'),
    network: anyOf(anyText, "A network's name, or a subnet."),
  }).optional(),
  arch: section(
    'What differs, by architecture.',
    Object.fromEntries(
      [...ARCHES, ...Object.keys(ARCH_ALIASES)].map((name) => [name, variant.optional()]),
    ),
  ).optional(),
  once: onceField,
  ports: portsField.optional(),
  rpi: section('For a Raspberry Pi.', {
    firmwarePath: field(anyText, 'The folder of its firmware, inside --asset-dir.').optional(),
    configTxt: text('The start of its config.txt.').optional(),
  }).optional(),
})

export type WrittenProfile = z.output<typeof profileSchema>
export type WrittenBoot = z.output<typeof variant>
export type WrittenImage = NonNullable<WrittenBoot['kernel']>
