import { BadValue, quote } from '../../config/errors.js'
import { readIpv6Address, readRoutableIpv6 } from '../../config/ipv6-values.js'
import { integerFrom, readList, secondsFrom } from '../../config/values.js'
import type { UrlService } from '../../dhcp6/url-policy.js'
import { ipv6FromBigInt, ipv6ToBigInt, isMulticast } from '../../net/ipv6.js'
import { hostAddresses6, interfaceWithAddress } from '../../net/links.js'
import type { FlagText } from './flags.js'
import { readFlag } from './read-flags.js'

const X64_HTTP_BOOT = 16
/** It leaves room for the rest of a reply in IPv6's smallest MTU. */
const MAX_URL_LENGTH = 900

/** What `bootipv6` and `ipv6api` have in common. */
interface Ipv6Flags extends Omit<UrlService, 'chooseUrl'> {
  interfaceName: string
}

export function readIpv6Flags(flags: FlagText): Ipv6Flags {
  const first = readFlag(flags, 'address-pool-start', readRoutableIpv6)
  const last = readFlag(flags, 'address-pool-size', (text) => lastOfPool(first, text))
  return {
    pool: { network: 'ipv6', ranges: [{ first, last }] },
    seconds: readFlag(flags, 'address-pool-lifetime', secondsFrom(1, 0xffffffff)),
    preference: readFlag(flags, 'preference', (text) =>
      text === '' ? undefined : integerFrom(0, 255)(text),
    ),
    nameServers: readFlag(flags, 'dns-servers', (text) => readList(text).map(readIpv6Address)),
    ...readFlag(flags, 'listen-addr', readOwnAddress),
  }
}

function lastOfPool(first: string, sizeText: string): string {
  const size = integerFrom(1, Number.MAX_SAFE_INTEGER)(sizeText)
  const last = ipv6FromBigInt(ipv6ToBigInt(first) + BigInt(size - 1))
  if (!isMulticast(last)) return last
  throw new BadValue('the pool runs into the multicast addresses. Make it smaller')
}

function readOwnAddress(text: string): Pick<Ipv6Flags, 'server' | 'interfaceName'> {
  const server = text === '' ? undefined : readIpv6Address(text)
  const interfaceName = server === undefined ? undefined : interfaceWithAddress(server)
  if (server !== undefined && interfaceName !== undefined) return { server, interfaceName }
  const own = [...hostAddresses6()].flatMap(([name, subnets]) =>
    subnets.map(({ address }) => `${address} (${name})`),
  )
  const fault = server === undefined ? 'it is required' : `this host has no address ${server}`
  throw new BadValue(
    `${fault}. Give the IPv6 address of the interface to serve${own.length > 0 ? `, one of: ${own.join(', ')}` : ''}`,
  )
}

/** A URL for option 59, which reaches the machine as it is written. */
export function readBootUrl(text: string): string {
  if (text === '')
    throw new BadValue('it is required. Give a URL such as http://[2001:db8::1]/boot')
  if (text.length > MAX_URL_LENGTH)
    throw new BadValue(`it is longer than ${MAX_URL_LENGTH} characters. Shorten it`)
  if (
    /^[a-z][\w+.-]*:[!-~]+$/i.test(text) &&
    (!/^(https?|tftp):/i.test(text) || URL.canParse(text))
  )
    return text
  throw new BadValue(
    `${quote(text)} is not a URL. Write one such as http://[2001:db8::1]/boot, with the address in brackets and no spaces`,
  )
}

/** `aglet bootipv6`. */
export function fixedUrls(flags: FlagText): UrlService['chooseUrl'] {
  const urls = {
    'httpboot-url': readFlag(flags, 'httpboot-url', readBootUrl),
    'ipxe-url': readFlag(flags, 'ipxe-url', readBootUrl),
  }
  return ({ architecture }) => {
    const flag = architecture === X64_HTTP_BOOT ? 'httpboot-url' : 'ipxe-url'
    return { outcome: 'answered', reason: `it boots --${flag}`, url: urls[flag] }
  }
}
