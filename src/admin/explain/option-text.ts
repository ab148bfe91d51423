import { Option } from '../../dhcp/constants.js'
import type { Options } from '../../dhcp/option-list.js'
import type { Options as Options6 } from '../../dhcp6/codec.js'
import { Option as Option6 } from '../../dhcp6/constants.js'
import { readIpv4 } from '../../net/ipv4.js'
import { IPV6_BYTES, readIpv6 } from '../../net/ipv6.js'
import { colonHex } from '../../net/mac.js'

/** Nothing where the bytes do not fit the type, as those of a record's own options may not. */
type Reader = (value: Buffer) => string | undefined

const addresses: Reader = (value) =>
  value.length % 4 === 0
    ? Array.from({ length: value.length / 4 }, (_, index) => readIpv4(value, index * 4)).join(', ')
    : undefined

const seconds: Reader = (value) => (value.length === 4 ? `${value.readUInt32BE()} s` : undefined)

const number: Reader = (value) => (value.length === 2 ? String(value.readUInt16BE()) : undefined)

const text: Reader = (value) => /^([ -~]+)\0?$/.exec(value.toString('latin1'))?.[1]

/** RFC 1035 labels. Aglet does not compress them. */
const domains: Reader = (value) => {
  const names: string[][] = [[]]
  for (let at = 0; at < value.length; at += 1 + value.readUInt8(at)) {
    const length = value.readUInt8(at)
    if (length > 63) return undefined
    if (length === 0) names.push([])
    else names.at(-1)?.push(value.toString('latin1', at + 1, at + 1 + length))
  }
  return names.flatMap((labels) => labels.join('.') || []).join(', ')
}

/** RFC 3442: the prefix length, the destination's significant bytes, the router. */
const routes: Reader = (value) => {
  const found: string[] = []
  for (let at = 0; at < value.length;) {
    const prefix = value.readUInt8(at)
    const router = at + 1 + Math.ceil(prefix / 8)
    if (prefix > 32 || router + 4 > value.length) return undefined
    const destination = readIpv4(Buffer.concat([value.subarray(at + 1, router)], 4))
    found.push(`${destination}/${prefix} via ${readIpv4(value, router)}`)
    at = router + 4
  }
  return found.join(', ')
}

const INTERFACE_MTU = 26

const KNOWN = new Map<number, [name: string, read?: Reader]>([
  [Option.subnetMask, ['subnet mask', addresses]],
  [Option.router, ['gateway', addresses]],
  [Option.nameServers, ['name servers', addresses]],
  [Option.logServer, ['syslog server', addresses]],
  [Option.hostname, ['host name', text]],
  [Option.domainName, ['domain name', text]],
  [INTERFACE_MTU, ['MTU', number]],
  [Option.broadcastAddress, ['broadcast address', addresses]],
  [Option.ntpServers, ['time servers', addresses]],
  [Option.vendor, ['vendor options']],
  [Option.leaseTime, ['lease time', seconds]],
  [Option.serverId, ['server', addresses]],
  [Option.renewalTime, ['renewal time', seconds]],
  [Option.rebindingTime, ['rebinding time', seconds]],
  [Option.vendorClass, ['vendor class', text]],
  [Option.tftpServerName, ['TFTP server', text]],
  [Option.bootFile, ['boot file', text]],
  [Option.machineUuid, ['machine id']],
  [Option.domainSearch, ['domain search', domains]],
  [Option.classlessRoutes, ['routes', routes]],
  [Option.ipxe, ['iPXE options']],
])

export function describeOptions(
  options: Options,
): { code: number; name: string | undefined; value: string }[] {
  return [...options]
    .filter(([code]) => code !== Option.messageType)
    .map(([code, value]) => {
      const [name, read] = KNOWN.get(code) ?? [undefined, text]
      return { code, name, value: read?.(value) ?? colonHex(value) }
    })
}

const addresses6: Reader = (value) =>
  Array.from({ length: value.length / IPV6_BYTES }, (_, index) =>
    readIpv6(value, index * IPV6_BYTES),
  ).join(', ')

const SETTINGS6 = new Map<number, [name: string, read: Reader]>([
  [Option6.preference, ['preference', (value) => String(value[0])]],
  [Option6.nameServers, ['name servers', addresses6]],
  [Option6.domainSearch, ['domain search', domains]],
  // The name follows a byte of flags (RFC 4704).
  [Option6.fqdn, ['host name', (value) => domains(value.subarray(1))]],
])

/** The settings in a DHCPv6 answer. Its address and boot URL have fields of their own. */
export function describeOptions6(options: Options6): ReturnType<typeof describeOptions> {
  return options.flatMap(({ code, value }) => {
    const [name, read] = SETTINGS6.get(code) ?? []
    return read ? { code, name, value: read(value) ?? colonHex(value) } : []
  })
}
