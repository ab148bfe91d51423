import type { Settings } from '../config/settings.js'
import { syslogServer, type Site } from '../config/site.js'
import type { Machine } from '../hardware/machine.js'
import { vlanIdOf } from '../hardware/ports/vlan.js'
import type { Ipv4 } from '../net/ipv4.js'

/** What the user wrote for HookOS's command line, with the consoles taken out and chosen among. */
interface UserArguments {
  ofSite: string[]
  facility: string
  /** Whole `console=` arguments. */
  consoles: string[]
  ofMachine: string[]
}

export function userArguments(
  machine: Machine | undefined,
  settings: Settings,
  defaultConsoles: string[],
): UserArguments {
  const netboot = machine?.netboot
  const extra = splitConsoles(settings['extra-kernel-args'] ?? [])
  // Smee ignores `console`, so its users put consoles after the facility.
  const facility = splitConsoles([netboot?.facility ?? ''])
  const own = splitConsoles(netboot?.kernelArgs ?? [])
  const named = (netboot?.console?.split(' ') ?? []).map((word) => word.replace(/^console=/, ''))
  const consoles = chooseConsoles(
    [...facility.consoles, ...own.consoles, ...named],
    extra.consoles,
    defaultConsoles,
  )
  return {
    ofSite: extra.others,
    facility: facility.others.join(' '),
    consoles: consoles.map((device) => `console=${device}`),
    ofMachine: own.others,
  }
}

export function vlanArguments(machine: Machine | undefined): string[] {
  const id = machine && vlanIdOf(machine)
  return id === undefined ? [] : [`vlan_id=${id}`]
}

/** Where HookOS sends its logs and finds its work. */
export function tinkArguments(site: Site, asked: Ipv4): string[] {
  const { settings } = site
  return [
    `syslog_host=${syslogServer(site, asked)}`,
    `grpc_authority=${settings['tink-server'] ?? ''}`,
    `tinkerbell_tls=${settings['tink-server-tls']}`,
    `tinkerbell_insecure_tls=${settings['tink-server-insecure-tls']}`,
  ]
}

function splitConsoles(phrases: string[]): { consoles: string[]; others: string[] } {
  const words = phrases.flatMap((phrase) => phrase.split(' ')).filter((word) => word !== '')
  const isConsole = (word: string): boolean => word.startsWith('console=')
  return {
    consoles: words.filter(isConsole).map((word) => word.slice('console='.length)),
    others: words.filter((word) => !isConsole(word)),
  }
}

/**
 * Linux prints to only the first serial port named, and opens the last console as /dev/console.
 * So the most specific list replaces the others, and only the screen is kept before it.
 */
function chooseConsoles(ofMachine: string[], ofSite: string[], defaults: string[]): string[] {
  const chosen = ofMachine.length > 0 ? ofMachine : ofSite
  if (chosen.length === 0) return defaults
  return chosen.some((device) => /^tty\d/.test(device)) ? chosen : ['tty0', ...chosen]
}
