import type * as z from 'zod'
import type { Ipv4 } from '../net/ipv4.js'
import { parseMac } from '../net/mac.js'
import { BadValue, quote } from './errors.js'
import { field, listOf, section, withTraits } from './fields.js'
import { networkFields, splitList } from './network-fields.js'
import { integerFrom, oneOf, readAddress, readBoolean, readCidr, readMacText } from './values.js'

/** In the order of Linux's numbers for them. */
export const BOND_MODES = [
  'balance-rr',
  'active-backup',
  'balance-xor',
  'broadcast',
  '802.3ad',
  'balance-tlb',
  'balance-alb',
] as const
export type BondMode = (typeof BOND_MODES)[number]

/** Linux's IFNAMSIZ, less its NUL. */
export const MAX_DEVICE_NAME = 15
/** IEEE 802.1Q reserves 0 and 4095. */
export const MAX_VLAN = 4094

/** No dot: it would make the name a VLAN's. */
export function isDeviceName(text: string): boolean {
  return text.length <= MAX_DEVICE_NAME && /^[a-z][\w-]*$/i.test(text)
}

function readDeviceName(text: string): string {
  if (isDeviceName(text)) return text
  throw new BadValue(
    `${quote(text)} is not a device name. Write up to ${MAX_DEVICE_NAME} letters, digits and dashes, such as bond0`,
  )
}

function readMacOrName(text: string): string {
  return isDeviceName(text) ? (parseMac(text) ?? text) : readMacText(text)
}

function readBondMode(text: string): BondMode {
  return (/^\d$/.test(text) ? BOND_MODES[Number(text)] : undefined) ?? oneOf(...BOND_MODES)(text)
}

function readPortAddress(text: string): 'dhcp' | { address: Ipv4; mask?: Ipv4 } {
  if (text.toLowerCase() === 'dhcp') return 'dhcp'
  return text.includes('/') ? readCidr(text) : { address: readAddress(text) }
}

const readType = oneOf('internal', 'external')

const portNetwork = section('One network on a port.', {
  network: field(
    (text) => text,
    "The name of a configured network. With no address, the port gets one from that network's assignmentRange.",
  ).optional(),
  vlan: field(integerFrom(1, MAX_VLAN), 'Its VLAN. Without one it is untagged.', {
    type: 'integer',
  }).optional(),
  address: field(
    readPortAddress,
    'A fixed address, with or without a /prefix; or dhcp.',
  ).optional(),
  gateway: field(readAddress, "In place of the network's gateway.", { format: 'ipv4' }).optional(),
  type: field(readType, 'An external network is public, and has the default route.', {
    enum: readType.choices,
  }).optional(),
}).refine(
  ({ network, vlan, address }) => (network ?? vlan ?? address) !== undefined,
  'it names nothing. Give it a network, a vlan or an address',
)

const port = section('One NIC, or a bond of several.', {
  name: field(readDeviceName, "Its device's name, such as bond0 or eth1.").optional(),
  interfaces: listOf(
    field(readMacOrName, 'A MAC, or the name of one of the interfaces of the record.'),
    'Its NICs. By default a bond takes all that no other port has, and another port takes one.',
    splitList,
  ).optional(),
  bonded: field(
    readBoolean,
    'Whether it is a bond. It is, with a bondMode or several interfaces.',
    {
      type: 'boolean',
    },
  ).optional(),
  bondMode: field(readBondMode, "Linux's name or number for it. The default is 802.3ad.", {
    type: ['string', 'integer'],
    examples: [...BOND_MODES],
  }).optional(),
  layer: field(
    integerFrom(2, 3),
    "At layer 3 it keeps its NIC's own address; at layer 2 it has only its networks.",
    { type: 'integer', enum: [2, 3] },
  ).optional(),
  mtu: field(integerFrom(68, 65_535), 'Its MTU in bytes.', { type: 'integer' }).optional(),
  networks: listOf(portNetwork, 'Its VLANs and further addresses.').optional(),
  routes: networkFields.routes.meta({ description: 'Static routes through this port.' }),
}).refine((written) => written.bonded !== false || !looksBonded(written), {
  path: ['bonded'],
  error: 'only a bond has a bondMode or several interfaces. Remove those, or this',
})

export type PortFields = z.output<typeof port>
export type PortNetworkFields = z.output<typeof portNetwork>

/** Takes what is wrong with a machine's ports, as a sentence that says how to mend it. */
export type Fault = (message: string) => void

function looksBonded(written: { interfaces?: string[]; bondMode?: BondMode }): boolean {
  return written.bondMode !== undefined || (written.interfaces?.length ?? 0) > 1
}

export function isBonded(written: PortFields): boolean {
  return written.bonded ?? looksBonded(written)
}

export const portsField = listOf(port, 'How the installed system sets up its bonds and VLANs.')

const nic = section('One NIC: its MAC, or its MAC and name.', {
  mac: field(readMacText, 'Its MAC.'),
  name: field(readDeviceName, 'Its name. The default is eth0, eth1 and so on.').optional(),
})

export const interfacesField = listOf(
  withTraits({ shorthand: 'mac' }, nic.meta({ ...nic.meta(), type: ['object', 'string'] })),
  "All the machine's NICs, for its ports.",
  splitList,
)
