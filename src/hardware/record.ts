import type * as z from 'zod'
import { BadValue, quote } from '../config/errors.js'
import { field, flag, listOf, section, withTraits } from '../config/fields.js'
import { isUrl, readLocation } from '../config/file-source.js'
import { readHostIpv6 } from '../config/ipv6-values.js'
import { ipxeUrl, ipxeWord, ipxeWords, withinScriptLimit } from '../config/ipxe-text.js'
import { addressField, networkFields, readMask } from '../config/network-fields.js'
import { interfacesField, portsField } from '../config/ports.js'
import { onceField } from '../config/profiles/once.js'
import { readName } from '../config/profiles/schema.js'
import { readLocalBoot } from '../config/settings/boot.js'
import { anyText } from '../config/settings/setting.js'
import { readUuid } from '../config/uuid.js'
import { integerFrom, readAddress, readCidr, readHost } from '../config/values.js'
import { ANY_ADDRESS, ipv4ToNumber, type Ipv4 } from '../net/ipv4.js'
import { colonHex, parseHex } from '../net/mac.js'
import { decodeDataUrl, isDataUrl } from './data-url.js'
import { metadataField } from './metadata-fields.js'

const FIRST_MULTICAST = ipv4ToNumber('224.0.0.0')
const MAX_OPTION_BYTES = 255

function readHostAddress(text: string): { address: Ipv4; mask?: Ipv4 } {
  const host = text.includes('/') ? readCidr(text) : { address: readAddress(text) }
  if (host.address === ANY_ADDRESS || ipv4ToNumber(host.address) >= FIRST_MULTICAST) {
    throw new BadValue(
      `no machine can have the address ${host.address}. Give it one from its subnet`,
    )
  }
  return host
}

function readPlainText(text: string): string {
  return ipxeWords(text).join(' ')
}

function readHostname(text: string): string {
  if (Buffer.byteLength(text) > MAX_OPTION_BYTES) {
    throw new BadValue(`it is longer than ${MAX_OPTION_BYTES} bytes. Shorten it`)
  }
  return readPlainText(text)
}

/** Tinkerbell's schema admits 0 to 4096, and lists of those. */
function readVlan(text: string): string {
  return text
    .split(',')
    .map((id) => integerFrom(0, 4096)(id.trim()))
    .join(',')
}

function readClientId(text: string): string {
  const bytes = parseHex(text)
  if (bytes) return colonHex(bytes)
  throw new BadValue(`${quote(text)} is not hex. Write the bytes of option 61, such as ff:00:00:01`)
}

function readScriptUrl(text: string): string {
  if (!isDataUrl(text)) return ipxeUrl(text)
  withinScriptLimit(decodeDataUrl(text))
  return text
}

function readScript(text: string): string {
  if (text.includes('\0')) throw new BadValue('a script cannot hold a NUL byte. Remove it')
  return withinScriptLimit(text)
}

function readBootFileName(text: string): string {
  if (Buffer.byteLength(text) < MAX_OPTION_BYTES) return readPlainText(text)
  throw new BadValue(
    `it is longer than the ${MAX_OPTION_BYTES - 1} bytes that DHCP can carry. Shorten it`,
  )
}

function readFileName(text: string): string {
  if (/^\w[\w.+-]*$/.test(text)) return text
  throw new BadValue(
    `${quote(text)} is not a file name. Name a binary such as snponly.efi, with no folder`,
  )
}

/** Whoever may write a record must not thereby read this server's disk. */
function readSourceIso(text: string): string {
  if (isUrl(text)) return readLocation(text)
  throw new BadValue('a record cannot name a path. Write an http or https URL, or use --iso-url')
}

const verbatim = { verbatim: true }
const spareText = (description: string) =>
  withTraits({ dispensable: true }, field(anyText, description)).optional()

const osie = section("This machine's own HookOS files.", {
  baseUrl: field(ipxeUrl, 'In place of --osie-url.').optional(),
  kernel: field(ipxeWord, 'In place of vmlinuz-<arch>.').optional(),
  initrd: field(ipxeWord, 'In place of initramfs-<arch>.').optional(),
})

const netboot = section('Whether and how the machine boots from the network.', {
  allowPxe: flag('Whether it may. If not, it boots its disk.'),
  profile: field(readName, 'The profile that it boots.').optional(),
  once: onceField,
  ipxeScriptUrl: field(
    readScriptUrl,
    'The URL of its own iPXE script; a data: URL works too.',
  ).optional(),
  ipxeScript: withTraits(
    verbatim,
    field(readScript, 'The text of its own iPXE script.'),
  ).optional(),
  ipxeBinary: field(readFileName, 'The iPXE binary to load, such as snponly.efi.').optional(),
  facility: field(readPlainText, "HookOS's facility= argument.").optional(),
  console: field(readPlainText, "The kernel's console, such as ttyS0,115200.").optional(),
  kernelArgs: listOf(
    field(readPlainText, 'An argument.'),
    "More kernel arguments, for HookOS or a profile's kernel.",
    (text) => [text],
  ).optional(),
  workerId: field(ipxeWord, "HookOS's worker_id= argument, in place of the MAC.").optional(),
  localBoot: field(readLocalBoot, 'In place of --local-boot.', {
    enum: readLocalBoot.choices,
  }).optional(),
  osie: osie.optional(),
  pxelinuxConfig: withTraits(
    verbatim,
    field(anyText, 'The text of its pxelinux.cfg/01-<mac>, for U-Boot.'),
  ).optional(),
  rpi: section('For a Raspberry Pi.', {
    serialNum: field(anyText, "The board's serial number.").optional(),
    firmwarePath: field(anyText, 'The folder of its firmware, inside --asset-dir.').optional(),
    configTxt: withTraits(verbatim, field(anyText, 'The text of its config.txt.')).optional(),
  }).optional(),
  sourceIso: withTraits(
    { dispensable: true },
    field(readSourceIso, 'The URL of its own ISO, in place of --iso-url.'),
  ).optional(),
})

const installerData = section(
  'What the ipxe and custom_ipxe installers run. It may be a JSON string.',
  {
    chain: field(readScriptUrl, 'The URL of a script.').optional(),
    script: withTraits(verbatim, field(readScript, 'The text of a script.')).optional(),
  },
)

const operatingSystem = section('Picks the installer: by installer, else slug, else distro.', {
  installer: field(anyText, 'osie, custom_ipxe or ipxe.').optional(),
  slug: field(anyText, 'The system, as Boots named it.').optional(),
  distro: field(anyText, 'Its distribution.').optional(),
  version: spareText('Its version, for metadata.'),
  imageTag: spareText('Its image, for metadata.'),
  installerData: withTraits(
    { dispensable: true },
    installerData.meta({ type: ['object', 'string'] }),
  ).optional(),
})

/** One machine in Smee's file, which is also the form that every other format is translated to. */
export const recordSchema = section('One network interface of one machine.', {
  ipAddress: field(readHostAddress, 'The address to lease, with or without a /prefix.').optional(),
  subnetMask: field(readMask, 'The subnet mask (option 1).', {
    type: ['string', 'integer'],
  }).optional(),
  defaultGateway: addressField('The router (option 3).').optional(),
  broadcastAddress: addressField('The broadcast address (option 28).').optional(),
  ipv6Address: field(readHostIpv6, 'The address to lease by DHCPv6.').optional(),
  hostname: field(readHostname, 'The host name (option 12).').optional(),
  ...networkFields,
  vlanID: field(readVlan, 'The VLAN that it boots on, for iPXE and HookOS.', {
    type: ['string', 'integer'],
  }).optional(),
  arch: field(
    ipxeWord,
    "The suffix of HookOS's files, such as x86_64. By default iPXE tells.",
  ).optional(),
  clientId: field(readClientId, 'Option 61 in hex, for InfiniBand, which sends no MAC.').optional(),
  uuid: field(readUuid, 'The SMBIOS UUID, for DHCPv6 firmware that shows no MAC.').optional(),
  tftpServerName: field(readHost, 'With bootFileName: another boot server (option 66).').optional(),
  bootFileName: field(
    readBootFileName,
    'A file that every lease names, in place of iPXE (option 67).',
  ).optional(),
  disabled: flag('Give this machine no DHCP answer.'),
  netboot: netboot.optional(),
  operatingSystem: operatingSystem.optional(),
  userData: withTraits(
    verbatim,
    field(anyText, "cloud-init's user-data. custom_ipxe runs it if it starts with #!ipxe."),
  ).optional(),
  vendorData: withTraits(
    { ...verbatim, dispensable: true },
    field(anyText, "cloud-init's vendor-data."),
  ).optional(),
  metadata: metadataField,
  interfaces: interfacesField.optional(),
  ports: portsField.optional(),
})

export type RecordFields = z.output<typeof recordSchema>
