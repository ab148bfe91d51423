import { ANY_ADDRESS, isIpv4, type Ipv4 } from '../net/ipv4.js'
import { ANY_IPV6, bracketed, isIpv6 } from '../net/ipv6.js'
import type { Mac } from '../net/mac.js'
import type { Listeners } from './listeners.js'
import type { Network } from './networks.js'
import type { Profiles } from './profiles/profile.js'
import type { Settings } from './settings.js'

/** What decisions know of this installation. */
export interface Site {
  settings: Settings
  networks: readonly Network[]
  profiles: Profiles
  /** The addresses and ports really in use. */
  listeners: Listeners
  /** The same for IPv6, where `dhcp` is DHCPv6. Absent until a network has IPv6. */
  listeners6?: Listeners | undefined
  /** From --public-ipv4 or --public-ip-interface. */
  publicAddress: Ipv4 | undefined
}

export const TFTP_PORT = 69
export const SCRIPT_NAME = 'auto.ipxe'
const DEFAULT_PORTS = { http: 80, https: 443 }

// In what follows, `asked` is our address on the client's side: the one it can certainly reach.
// It may be of either family, and what is advertised is of the same.

function serviceAddress(site: Site, service: keyof Listeners, asked: string): string {
  if (isIpv6(asked)) {
    const bound = site.listeners6?.[service]?.address ?? ANY_IPV6
    return site.settings['public-ipv6'] ?? (bound === ANY_IPV6 ? asked : bound)
  }
  const bound = site.listeners[service]?.address ?? ANY_ADDRESS
  return site.publicAddress ?? (bound === ANY_ADDRESS ? asked : bound)
}

/** A setting that names an IPv4 address is of no use to a client that came by IPv6. */
function isOutOfReach(host: string | undefined, asked: string): boolean {
  return isIpv6(asked) && host !== undefined && isIpv4(host)
}

export function leasesAddresses({ settings, listeners }: Site): boolean {
  return listeners.dhcp !== undefined && settings['dhcp-mode'] === 'reservation'
}

/** Whether every machine has its address from us, so that an address tells which machine it is. */
export function vouchesForAddresses(site: Site): boolean {
  return site.listeners.dhcp ? leasesAddresses(site) : site.listeners6?.dhcp !== undefined
}

export function serverIdentifier(site: Site, asked: Ipv4): Ipv4 {
  return site.settings['dhcp-ip-for-packet'] ?? serviceAddress(site, 'dhcp', asked)
}

export function syslogServer(site: Site, asked: string): string {
  const named = isIpv6(asked) ? undefined : site.settings['dhcp-syslog-ip']
  return named ?? serviceAddress(site, 'syslog', asked)
}

export function tftpServer(site: Site, asked: string): { address: string; port: number } {
  const named = isIpv6(asked) ? undefined : site.settings['dhcp-tftp-ip']
  return {
    address:
      named && named.address !== ANY_ADDRESS ? named.address : serviceAddress(site, 'tftp', asked),
    port:
      named?.port ??
      site.settings['dhcp-tftp-port'] ??
      site.listeners.tftp?.port ??
      site.settings['tftp-port'],
  }
}

function httpUrl(site: Site, what: 'binary' | 'script', asked: string): string {
  const { settings } = site
  const whole = settings[`dhcp-http-ipxe-${what}-url`]
  if (whole !== undefined && !isOutOfReach(addressInUrl(whole), asked)) return whole
  const named = settings[`dhcp-http-ipxe-${what}-host`]
  // The scheme and port that go with another host may not be ours.
  const isOwn = whole !== undefined || isOutOfReach(named, asked)
  const scheme = isOwn ? 'http' : settings[`dhcp-http-ipxe-${what}-scheme`]
  const host = (isOwn ? undefined : named) ?? bracketed(serviceAddress(site, 'http', asked))
  const listener = (scheme === 'https' ? site.listeners.https : undefined) ?? site.listeners.http
  const port =
    (isOwn ? undefined : settings[`dhcp-http-ipxe-${what}-port`]) ??
    listener?.port ??
    settings['http-port']
  const authority = port === DEFAULT_PORTS[scheme] ? host : `${host}:${port}`
  return `${scheme}://${authority}${settings[`dhcp-http-ipxe-${what}-path`]}`
}

export function binaryUrl(site: Site, asked: string, path: string): string {
  return `${httpUrl(site, 'binary', asked).replace(/\/+$/, '')}/${path}`
}

/** The script's URL, split where the MAC goes. */
export function scriptUrlParts(site: Site, asked: string): [folder: string, file: string] {
  const url = httpUrl(site, 'script', asked)
  const [, folder = '', file = ''] =
    /^(\w+:\/\/[^/?#]*(?:\/[^/?#]*(?=\/))*)\/?(.*)$/.exec(url) ?? []
  return [folder, file === '' ? SCRIPT_NAME : file]
}

export function scriptUrl(site: Site, asked: string, mac: Mac): string {
  if (!site.settings['dhcp-http-ipxe-script-prepend-mac']) return httpUrl(site, 'script', asked)
  const [folder, file] = scriptUrlParts(site, asked)
  return `${folder}/${mac}/${file}`
}

/** The scheme, host and port at which machines reach our own routes: those of the script's URL. */
export function serverUrl(site: Site, asked: string): string {
  return httpUrl(site, 'script', asked).replace(/^(\w+:\/\/[^/?#]*).*/, '$1')
}

/** The host of a URL, where that is an address. */
export function addressInUrl(url: string): Ipv4 | undefined {
  const [, host = ''] = /^\w+:\/\/([\d.]+)(?:[:/]|$)/.exec(url) ?? []
  return isIpv4(host) ? host : undefined
}

/** The part of a site that records refer to. */
export type SitePlan = Pick<Site, 'networks' | 'profiles'>
