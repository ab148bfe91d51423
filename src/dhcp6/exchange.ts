import type { Ipv6 } from '../net/ipv6.js'
import type { Leases } from '../state/leases.js'
import { addressOption, associationOption, type Association } from './associations.js'
import { boundAddress, commitAddress, offerAddress, type Binding } from './binding.js'
import { statusOption, type Options } from './codec.js'
import { Option, Status } from './constants.js'
import { mainAssociation, type Request } from './request.js'
import { settingOptions } from './settings.js'
import type { Finding, Terms } from './terms.js'

export interface Answer extends Finding {
  /** The address that the client holds or was given. */
  address?: Ipv6 | undefined
  reply?: {
    type: 'ADVERTISE' | 'REPLY'
    /** Without the two DUIDs. */
    options: Options
    bootUrl?: string | undefined
  }
}

interface Exchange {
  request: Request
  terms: Terms
  /** What to report if all goes well. */
  finding: Finding
  leases: Leases
}

/** The server's side of RFC 8415, section 18.3, for a message that is meant for us. */
export function answer(exchange: Exchange): Answer | Promise<Answer> {
  switch (exchange.request.type) {
    case 'SOLICIT':
      return onSolicit(exchange)
    case 'REQUEST':
      return onRequest(exchange)
    case 'RENEW':
      return extend(exchange)
    case 'REBIND':
      return onRebind(exchange)
    case 'CONFIRM':
      return onConfirm(exchange)
    case 'RELEASE':
    case 'DECLINE':
      return onGivingUp(exchange)
    case 'INFORMATION-REQUEST':
      return withSettings('REPLY', [], exchange)
  }
}

const NO_ADDRESS_ASKED: Answer = { outcome: 'ignored', reason: 'it asks for no lasting address' }

function onSolicit(exchange: Exchange): Answer {
  const { request, terms, leases } = exchange
  const main = mainAssociation(request)
  if (!main) return NO_ADDRESS_ASKED
  const offer = offerAddress(terms, leases, main.addresses[0])
  // Silence leaves the client free to take another server's offer.
  if (offer.address === undefined) return { outcome: offer.outcome, reason: offer.reason }
  const options = assign(offer.address, exchange)
  if (terms.preference !== undefined)
    options.push({ code: Option.preference, value: Buffer.of(terms.preference) })
  return { ...withSettings('ADVERTISE', options, exchange), address: offer.address }
}

function onRequest(exchange: Exchange): Answer | Promise<Answer> {
  const { request, terms } = exchange
  const astray = mainAssociation(request)?.addresses.find((address) => !terms.fitsLink(address))
  if (astray === undefined) return extend(exchange)
  const options = request.associations.map((association) =>
    associationOption(association, [statusOption(Status.notOnLink, 'wrong network')]),
  )
  return refusal(`it asked for ${astray}, which is not on its network`, options)
}

/** Every server hears a Rebind, and an address that we do not know may be another's to extend. */
function onRebind(exchange: Exchange): Answer | Promise<Answer> {
  const { request, terms, leases } = exchange
  const held = mainAssociation(request)?.addresses ?? []
  const isOurs =
    boundAddress(terms, leases) !== undefined ||
    held.some((address) => !terms.fitsLink(address) || leases.byAddress(address) !== undefined)
  if (isOurs) return extend(exchange)
  return { outcome: 'other-server', reason: 'it holds no lease of ours', address: held[0] }
}

async function extend(exchange: Exchange): Promise<Answer> {
  const { request, terms, leases } = exchange
  const main = mainAssociation(request)
  const binding: Binding = main
    ? await commitAddress(terms, leases, main.addresses[0])
    : { outcome: NO_ADDRESS_ASKED.outcome, reason: NO_ADDRESS_ASKED.reason }
  if (binding.address === undefined) {
    // Unanswered, a client keeps what is left of its lease and asks again.
    if (binding.isPassing && request.type !== 'REQUEST')
      return { outcome: binding.outcome, reason: binding.reason }
    const options = request.associations.map((association) => unserved(association, request))
    return { ...refusal(binding.reason, options), outcome: binding.outcome }
  }
  const { address } = binding
  return { ...withSettings('REPLY', assign(address, exchange), exchange), address }
}

/** Section 18.3.3 asks only about the link. But a machine should not keep an address that is not its own. */
function onConfirm({ request, terms, leases }: Exchange): Answer {
  const held = request.associations.flatMap(({ addresses }) => addresses)
  if (held.length === 0) return { outcome: 'ignored', reason: 'it names no address to confirm' }
  const { supply, holder } = terms
  const isWrong = (address: Ipv6): boolean =>
    supply.kind === 'reservation'
      ? !terms.fitsLink(address) || !held.includes(supply.address)
      : !terms.fitsLink(address) || (leases.byAddress(address)?.holder ?? holder).id !== holder.id
  const wrong = held.find(isWrong)
  if (wrong !== undefined) {
    return refusal(`it holds ${wrong}, which is not its address here`, [
      statusOption(Status.notOnLink, 'wrong address'),
    ])
  }
  return {
    outcome: 'answered',
    reason: 'its address is on this network',
    address: held[0],
    reply: { type: 'REPLY', options: [statusOption(Status.success, 'confirmed')] },
  }
}

async function onGivingUp({ request, terms, leases }: Exchange): Promise<Answer> {
  const bound = boundAddress(terms, leases)
  const others = request.associations.filter(({ addresses }) => !addresses.includes(bound ?? ''))
  const options = [
    statusOption(Status.success, 'done'),
    ...others.map((association) => unserved(association, request)),
  ]
  const reply = { type: 'REPLY', options } as const
  if (bound === undefined || others.length === request.associations.length)
    return { outcome: 'ignored', reason: 'it holds no such lease', reply }

  const isPooled = terms.supply.kind === 'pool'
  if (request.type === 'RELEASE') {
    // EDK2 runs two clients at once, its IP driver's and PXE's. The first sends a Release while the
    // second goes on using the address.
    const { client = terms.holder.client } = leases.byAddress(bound)?.holder ?? {}
    if (isPooled && client !== terms.holder.client)
      return { outcome: 'ignored', reason: `another of its clients still uses ${bound}`, reply }
    if (isPooled) await leases.release(terms.holder, bound)
    const reason = `it gave up ${bound}${isPooled ? '' : ', which stays reserved for it'}`
    return { outcome: 'released', reason, address: bound, reply }
  }
  if (isPooled) await leases.decline(terms.holder, bound)
  const mend = isPooled ? 'it is set aside' : 'free that address, or change the record'
  const reason = `it found ${bound} in use by another host: ${mend}`
  return { outcome: 'declined', reason, address: bound, reply }
}

/** Answers every association: the main one gets `address`, and loses any other that it holds. */
function assign(address: Ipv6, { request, terms: { lifetimes } }: Exchange): Options {
  const main = mainAssociation(request)
  const holdsThem = request.type === 'RENEW' || request.type === 'REBIND'
  return request.associations.map((association) => {
    if (association !== main) return unserved(association, request)
    const stale = holdsThem ? association.addresses.filter((held) => held !== address) : []
    const content = [addressOption(address, lifetimes), ...stale.map((held) => addressOption(held))]
    return associationOption(association, content, lifetimes)
  })
}

function unserved(association: Association, { type }: Request): Options[number] {
  const lacking = association.kind === Option.prefixes ? Status.noPrefixes : Status.noAddresses
  const status =
    type === 'SOLICIT' || type === 'REQUEST'
      ? statusOption(lacking, 'none available')
      : statusOption(Status.noBinding, 'no such lease')
  return associationOption(association, [status])
}

function withSettings(
  type: 'ADVERTISE' | 'REPLY',
  options: Options,
  { request, terms, finding }: Exchange,
): Answer {
  const all = [...options, ...settingOptions(request, terms)]
  return { ...finding, reply: { type, options: all, bootUrl: terms.bootUrl } }
}

export function refusal(reason: string, options: Options): Answer {
  return { outcome: 'refused', reason, reply: { type: 'REPLY', options } }
}
