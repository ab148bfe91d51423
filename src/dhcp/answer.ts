import type { Binaries } from '../assets/binaries.js'
import type { BootFile } from '../boot/boot-file.js'
import type { BootDecision, NotOurs } from '../boot/decision.js'
import type { Site } from '../config/site.js'
import type { DhcpOutcome } from '../events/events.js'
import type { Lookup } from '../hardware/store.js'
import type { Ipv4 } from '../net/ipv4.js'
import { Option } from './constants.js'
import { OptionList, type Options } from './option-list.js'
import type { DhcpRequest } from './request.js'

/** All that a DHCP decision may look at. */
export interface Question {
  request: DhcpRequest
  lookup: Lookup
  /** The address in its record. Profiles match by it, also where `lookup` has a port's in its place. */
  ownAddress: Ipv4 | undefined
  decision: BootDecision
  site: Site
  binaries: Binaries
  /** Our address on the client's side. */
  asked: Ipv4
  /** What we call ourselves in option 54. */
  serverId: Ipv4
  /** Whether the client itself sent this to our address, as it does to renew a lease of ours. */
  toUsAlone: boolean
  /** Set for a broadcast that came in on one interface while the machine's subnet is on another. */
  homeInterface: string | undefined
}

export interface Reply {
  type: 'OFFER' | 'ACK' | 'NAK'
  yiaddr?: Ipv4
  siaddr?: Ipv4
  sname?: string
  file?: BootFile['name']
  /** Without 53, 54 and the options that every reply echoes. */
  options: Options
}

export interface Answer {
  outcome: DhcpOutcome
  reason: string
  reply?: Reply
}

export function silence(outcome: DhcpOutcome, reason: string): Answer {
  return { outcome, reason }
}

/** EDK2 prefers any proxy offer to a lease, so even a refusal could spoil another server's boot. */
export function notOurs({ cause, reason }: NotOurs): Answer {
  return silence(cause === 'unknown' ? 'unknown-machine' : 'unusable-record', reason)
}

export const DISABLED = silence('ignored', 'its record switches DHCP off')
export const NOT_FOR_A_SERVER = silence('ignored', 'a server does not answer this type of message')

export function refuse(reason: string, toClient = reason): Answer {
  const options = new OptionList().set(Option.message, Buffer.from(toClient))
  return { outcome: 'refused', reason, reply: { type: 'NAK', options } }
}

export function choseOther({ request, serverId }: Question): Answer | undefined {
  if ((request.serverId ?? serverId) === serverId || request.type === 'DISCOVER') return undefined
  return silence('other-server', `it chose the DHCP server ${request.serverId ?? ''}`)
}
