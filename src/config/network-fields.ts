import { formatCidr, isMask, maskOfPrefix, networkAddress, type Ipv4 } from '../net/ipv4.js'
import { dhcpOptionsField } from './dhcp-options.js'
import { BadValue, quote } from './errors.js'
import { field, listOf, section, withTraits } from './fields.js'
import { isDomainName, readAddress, readCidr, secondsFrom } from './values.js'

/** Lists may be one string, as in a spreadsheet's cell. */
export function splitList(text: string): string[] {
  return text.split(/[\s,;|]+/)
}

/** A dotted mask, or a prefix length with or without its slash. */
export function readMask(text: string): Ipv4 {
  const [, prefix] = /^\/?(\d{1,2})$/.exec(text) ?? []
  if (prefix !== undefined && Number(prefix) <= 32) return maskOfPrefix(Number(prefix))
  if (isMask(text)) return text
  throw new BadValue(`${quote(text)} is not a subnet mask. Write one such as 255.255.255.0 or /24`)
}

function readDomain(text: string): string {
  if (isDomainName(text)) return text
  throw new BadValue(`${quote(text)} is not a domain name. Write one such as example.com`)
}

// Smee serves a record without these when they are bad, so they do not cost the record here either.
const dispensable = { dispensable: true }

export function addressField(description: string) {
  return withTraits(dispensable, field(readAddress, description, { format: 'ipv4' }))
}

const domainField = (description: string) => withTraits(dispensable, field(readDomain, description))

function readDestination(text: string): string {
  const subnet = readCidr(text)
  if (subnet.address === networkAddress(subnet)) return formatCidr(subnet)
  throw new BadValue(
    `${quote(text)} is a host inside a subnet. Write ${formatCidr(subnet)}, or ${subnet.address}/32`,
  )
}

const route = section('One static route.', {
  destination: field(readDestination, 'A subnet, such as 198.51.100.0/24.'),
  gateway: field(readAddress, 'The router that leads there; 0.0.0.0 for none.', { format: 'ipv4' }),
})

/** What DHCP tells a machine about its network. */
export const networkFields = {
  nameServers: listOf(
    addressField('A DNS server.'),
    'DNS servers (option 6).',
    splitList,
  ).optional(),
  ntpServers: listOf(
    addressField('A time server.'),
    'Time servers (option 42).',
    splitList,
  ).optional(),
  domainName: domainField('The domain name (option 15).').optional(),
  domainSearch: listOf(
    domainField('A domain.'),
    'The DNS search list (option 119).',
    splitList,
  ).optional(),
  routes: listOf(route, 'Classless static routes (option 121).').optional(),
  dhcpOptions: dhcpOptionsField.optional(),
  leaseTime: withTraits(
    dispensable,
    field(secondsFrom(0, 0xffffffff), 'The lease time in seconds. 0 means the default.', {
      type: 'integer',
    }),
  ).optional(),
}
