import type { Configuration } from '../../config/configuration.js'
import { BadValue, quote, UsageError } from '../../config/errors.js'
import { readRoutableIpv6 } from '../../config/ipv6-values.js'
import { listenersOf, type ListenAddress } from '../../config/listeners.js'
import { withoutCredentials } from '../../config/secrets.js'
import { durationFrom, integerFrom, readAddress, readList } from '../../config/values.js'
import { ANY_ADDRESS, ipv4ToNumber, isLoopback } from '../../net/ipv4.js'
import { isIpv6 } from '../../net/ipv6.js'
import { reading } from '../arguments.js'

/** As they were typed. */
export interface AnycastFlags {
  address?: string[]
  nextHop?: string[]
  community?: string[]
  med: string
  url?: string
  interval: string
  timeout: string
  rise: string
  fall: string
}

export interface Route {
  address: string
  /** An address, or `self`. */
  nextHop: string
  med: number
  communities: string[]
}

export interface AnycastOptions {
  routes: Route[]
  url: URL
  intervalMs: number
  timeoutMs: number
  rise: number
  fall: number
}

const FIRST_MULTICAST = ipv4ToNumber('224.0.0.0')
const readCount = integerFrom(1, 1000)
const readTime = durationFrom('10ms', '10m')

export function readAnycastOptions(
  flags: AnycastFlags,
  configuration: Configuration,
): AnycastOptions {
  const each = (flag: string, texts: string[] = [], read: (text: string) => string): string[] =>
    reading(flag, () => [...new Set(texts.flatMap(readList).map(read))])
  const addresses = each('--address', flags.address, readHostAddress)
  if (addresses.length === 0)
    throw new UsageError('Name the address that the replicas share: --address 192.0.2.53.')
  const nextHops = each('--next-hop', flags.nextHop, readHostAddress)
  if (new Set(nextHops.map(isIpv6)).size < nextHops.length)
    throw new UsageError('--next-hop: give at most one for IPv4 and one for IPv6.')
  const communities = each('--community', flags.community, readCommunity)
  const med = reading('--med', () => integerFrom(0, 1_000_000_000)(flags.med))
  const { url } = flags
  return {
    routes: addresses.map((address) => {
      const nextHop = nextHops.find((hop) => isIpv6(hop) === isIpv6(address)) ?? 'self'
      return { address, nextHop, med, communities }
    }),
    url: url === undefined ? ownReadyz(configuration) : reading('--url', () => readUrl(url)),
    intervalMs: reading('--interval', () => readTime(flags.interval)),
    timeoutMs: reading('--timeout', () => readTime(flags.timeout)),
    rise: reading('--rise', () => readCount(flags.rise)),
    fall: reading('--fall', () => readCount(flags.fall)),
  }
}

function readHostAddress(text: string): string {
  const ipv6 = text.includes(':')
  const host = text.replace(ipv6 ? /\/128$/ : /\/32$/, '')
  if (host.includes('/')) throw new BadValue(`${quote(text)} is a network. Write one address`)
  if (ipv6) return readRoutableIpv6(host)
  const address = readAddress(host)
  if (address !== ANY_ADDRESS && !isLoopback(address) && ipv4ToNumber(address) < FIRST_MULTICAST)
    return address
  throw new BadValue(`${quote(text)} cannot be routed to. Write one such as 192.0.2.53`)
}

/** RFC 1997. */
function readCommunity(text: string): string {
  if (text === 'no-export' || text === 'no-advertise') return text
  const halves = /^(\d{1,5}):(\d{1,5})$/.exec(text)?.slice(1).map(Number)
  if (halves?.every((half) => half <= 0xffff)) return halves.join(':')
  throw new BadValue(
    `${quote(text)} is not a community. Write one such as 65000:100, no-export or no-advertise`,
  )
}

function readUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined
  if (url?.protocol === 'http:' && url.username + url.password === '')
    return url.pathname === '/' ? new URL('/readyz', url) : url
  throw new BadValue(
    `${quote(withoutCredentials(text))} is not an http URL without a login. Write one such as http://127.0.0.1:8080/readyz`,
  )
}

function ownReadyz(configuration: Configuration): URL {
  const { http } = listenersOf(configuration)
  if (!http || http.port === 0)
    throw new UsageError("These settings name no HTTP port. Give the daemon's /readyz in --url.")
  return readyzAt(http)
}

/** How this host reaches the `/readyz` of a daemon that listens there. */
export function readyzAt({ address, port }: ListenAddress): URL {
  return new URL(`http://${address === ANY_ADDRESS ? '127.0.0.1' : address}:${port}/readyz`)
}
