import { isDomainName } from '../config/values.js'
import { domainListBytes } from '../net/domain-names.js'
import { ipv6Bytes } from '../net/ipv6.js'
import { findOption, uint16Bytes, type Options } from './codec.js'
import { Option } from './constants.js'
import type { Request } from './request.js'
import type { Terms } from './terms.js'

const INTEL_ENTERPRISE = 343
const HTTP_CLIENT = Buffer.concat([
  uint16Bytes(0, INTEL_ENTERPRISE, 'HTTPClient'.length),
  Buffer.from('HTTPClient'),
])
/** RFC 4704, section 4.1. */
const FqdnFlag = { serverUpdates: 1, overridden: 2, noUpdates: 4 }

/** What a client gets beside its address. */
export function settingOptions(request: Request, terms: Terms): Options {
  const { nameServers = [], domainSearch = [], fqdn, bootUrl } = terms
  const options: Options = []
  const add = (code: number, value: Buffer): void => void options.push({ code, value })
  if (nameServers.length > 0) add(Option.nameServers, Buffer.concat(nameServers.map(ipv6Bytes)))
  if (domainSearch.length > 0) add(Option.domainSearch, domainListBytes(domainSearch))
  const ownName = findOption(request.message.options, Option.fqdn)
  const wantsName = ownName !== undefined || request.requested.includes(Option.fqdn)
  if (wantsName && fqdn !== undefined && isDomainName(fqdn))
    add(Option.fqdn, fqdnBytes(fqdn, ownName?.[0] ?? 0))
  if (bootUrl === undefined) return options
  // Option 60 is never sent, as EDK2 reads it as a size. Nor is `PXEClient`, which EDK2 would take
  // as an order to ask again on port 4011.
  add(Option.bootFileUrl, Buffer.from(bootUrl))
  if (request.firmware?.stage === 'http-boot') add(Option.vendorClass, HTTP_CLIENT)
  return options
}

function fqdnBytes(name: string, clientFlags: number): Buffer {
  const overridden = clientFlags & FqdnFlag.serverUpdates ? FqdnFlag.overridden : 0
  const labels = domainListBytes([name])
  // A host name with no domain is a partial name, which lacks the empty label at the end.
  const wire = name.includes('.') ? labels : labels.subarray(0, -1)
  return Buffer.concat([Buffer.of(FqdnFlag.noUpdates | overridden), wire])
}
