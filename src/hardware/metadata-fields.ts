import { isIP } from 'node:net'
import type * as z from 'zod'
import { BadValue, quote } from '../config/errors.js'
import { field, listOf, section, withTraits } from '../config/fields.js'
import { anyText } from '../config/settings/setting.js'
import { integerFrom, readBoolean } from '../config/values.js'

// Smee boots a machine whatever its metadata holds, so no bad value here costs the record.

const spared = <T extends z.ZodType>(schema: T): T => withTraits({ dispensable: true }, schema)

const text = (description: string) => spared(field(anyText, description)).optional()
const flag = (description: string) =>
  spared(field(readBoolean, description, { type: 'boolean' })).optional()
const count = (description: string) =>
  spared(
    field(integerFrom(0, Number.MAX_SAFE_INTEGER), description, { type: 'integer' }),
  ).optional()
const list = <T extends z.ZodType>(item: T, description: string, separator?: RegExp) =>
  spared(
    listOf(spared(item), description, separator && ((whole) => whole.split(separator))),
  ).optional()
const texts = (description: string, separator?: RegExp) =>
  list(field(anyText, 'One of them.'), description, separator)
const part = <Shape extends z.ZodRawShape>(description: string, shape: Shape) =>
  spared(section(description, shape)).optional()

function readEitherAddress(written: string): string {
  if (isIP(written) !== 0) return written
  throw new BadValue(`${quote(written)} is not an address. Write one such as 192.0.2.10`)
}

const anyAddress = (description: string) => spared(field(readEitherAddress, description)).optional()

const address = section('One address, of either family.', {
  address: anyAddress('The address.'),
  netmask: anyAddress('Its mask.'),
  gateway: anyAddress('Its router.'),
  public: flag('Whether it is public.'),
  management: flag('Whether the machine is managed through it.'),
  family: count('Ignored: the address tells.'),
  addressFamily: count('Ignored: the address tells.'),
})

const partition = section('One partition.', {
  label: text('Its label.'),
  number: count('Its number.'),
  size: count('Its size in sectors.'),
  start: count('Its first sector.'),
  typeGuid: text('Its GPT type.'),
})

const disk = section('One disk.', {
  device: text('Such as /dev/sda.'),
  wipeTable: flag('Whether to erase its partition table.'),
  partitions: list(partition, 'Its partitions.'),
})

const array = section('One RAID array.', {
  name: text('Such as /dev/md0.'),
  level: text('Its RAID level.'),
  devices: texts('Its members.'),
  spare: count('How many are spare.'),
})

const file = section('One file.', {
  path: text('Its path.'),
  contents: spared(withTraits({ verbatim: true }, field(anyText, 'Its text.'))).optional(),
  mode: count('Its mode, in decimal.'),
  uid: count('Its owner.'),
  gid: count('Its group.'),
})

const filesystem = section('One file system.', {
  mount: part('Where it is, and how to make it.', {
    device: text('Such as /dev/sda1.'),
    format: text('Such as ext4.'),
    point: text('Its mount point.'),
    create: part('How to make it.', {
      force: flag('Whether to overwrite another.'),
      options: texts('Arguments for mkfs.'),
    }),
    files: list(file, 'Files to write in it.'),
  }),
})

export const metadataField = part('What the machine is told about itself.', {
  instanceId: text(
    'In place of the one made from its MAC. cloud-init starts afresh for a new one.',
  ),
  hostname: text('In place of the host name that DHCP gives.'),
  plan: text('Its kind of hardware.'),
  tags: texts('Its tags.', /[,|]/),
  sshKeys: texts('Public SSH keys.', /\n/),
  ips: list(address, 'Addresses to report beside those of its ports. Nothing sets them up.'),
  storage: part("Its disks, as Tinkerbell's rootio action reads them.", {
    disks: list(disk, 'Disks to partition.'),
    raid: list(array, 'RAID arrays.'),
    filesystems: list(filesystem, 'File systems.'),
  }),
})
