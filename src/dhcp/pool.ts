import type { Network } from '../config/networks.js'
import { rememberingLast } from '../events/remembering-last.js'
import { inherit } from '../hardware/inherit.js'
import type { Machine } from '../hardware/machine.js'
import { machineOf } from '../hardware/store.js'
import { formatCidr, inSubnet, type Ipv4 } from '../net/ipv4.js'
import type { Leases } from '../state/leases.js'
import { PoolAddresses } from '../state/pool-addresses.js'
import {
  choseOther,
  NOT_FOR_A_SERVER,
  refuse,
  silence,
  type Answer,
  type Question,
} from './answer.js'
import { leaseSeconds } from './lease-options.js'
import { informReply, leaseReply } from './lease-reply.js'
import { claimNamed, type PoolClaim } from './pool-claim.js'
import type { DhcpRequest } from './request.js'

/** With less of a lease left than this, the client may as well ask again. */
const SHORTEST_LEASE_SECONDS = 30

export interface PoolChoice extends PoolClaim {
  /** The address in question, or else any on the network. */
  address: Ipv4
  /** Whether that address is now held for the client's DISCOVER. */
  offered: boolean
}

/** The pool that answers. For a DISCOVER, that is the first with room, the client's own before all. */
export function choosePool(
  claims: PoolClaim[],
  request: DhcpRequest,
  leases: Leases,
): PoolChoice | undefined {
  const [first] = claims
  if (!first) return undefined
  const named = claimNamed(claims, request)
  if (request.type !== 'DISCOVER') {
    const address = named && (request.requestedAddress ?? request.heldAddress)
    return choiceOf(named ?? first, address, false)
  }
  const own =
    claims.length > 1 ? claims.find(({ pool, holder }) => leases.heldBy(pool, holder)) : undefined
  const preferred = own ?? named ?? first
  const inOrder =
    preferred === first ? claims : [preferred, ...claims.filter((other) => other !== preferred)]
  for (const claim of inOrder) {
    const address = leases.offer(claim.pool, claim.holder, request.requestedAddress)
    if (address !== undefined) return choiceOf(claim, address, true)
  }
  return choiceOf(first, undefined, false)
}

function choiceOf(
  { network, pool, holder }: PoolClaim,
  address: Ipv4 | undefined,
  offered: boolean,
): PoolChoice {
  return { network, pool, holder, address: address ?? network.address.address, offered }
}

/** The server's side of RFC 2131, section 4.3, for pool addresses. Only an ACK waits, until its lease is durable. */
export function answerFromPool(
  question: Question,
  choice: PoolChoice,
  leases: Leases,
): Answer | Promise<Answer> {
  const { request } = question
  const { pool, holder, network, offered } = choice
  const other = choseOther(question)
  if (other) {
    leases.withdraw(pool, holder)
    return other
  }
  if (leases.unavailable !== undefined) return silence('no-address', leases.unavailable)
  const address = request.requestedAddress ?? request.heldAddress
  switch (request.type) {
    case 'DISCOVER':
      return offered ? lease('OFFER', choice.address, question, choice) : poolIsFull(network)
    case 'REQUEST':
      return onRequest(question, choice, leases)
    case 'INFORM':
      return onInform(question, choice)
    case 'RELEASE': {
      const held = request.heldAddress ?? address
      if (held === undefined || leases.byAddress(held)?.holder.id !== holder.id)
        return silence('ignored', 'it has no such lease to give up')
      void leases.release(holder, held)
      return silence('released', `it gave ${held} back to the pool of ${network.name}`)
    }
    case 'DECLINE':
      if (address === undefined || !leases.mayDecline(holder, address))
        return silence('ignored', 'it declines an address that it was not given')
      void leases.decline(holder, address)
      return silence(
        'declined',
        `it found ${address} in use by another host, so that is set aside for an hour: give that host a record, or move it out of the pool`,
      )
    default:
      return NOT_FOR_A_SERVER
  }
}

function poolIsFull({ name, source }: Network): Answer {
  return silence(
    'no-address',
    `The pool of the network ${name} is full, so new machines get no address. Widen its assignmentRange or shorten its leaseTime (${source}), or free addresses with "aglet leases release".`,
  )
}

/** Section 4.3.2. A free address is granted unoffered: the offer may be a replica's, or from before a restart. */
async function onRequest(question: Question, choice: PoolChoice, leases: Leases): Promise<Answer> {
  const { request, site } = question
  const { pool, holder, network } = choice
  const held = leases.heldBy(pool, holder)
  const wanted = request.requestedAddress ?? request.heldAddress ?? held?.address
  if (wanted === undefined) return refuse('it asked for no address', 'no address')
  if (!inSubnet(wanted, network.address))
    return refuse(`it asked for ${wanted}, outside ${formatCidr(network.address)}`, 'wrong network')
  if (!PoolAddresses.of(pool.ranges).has(wanted)) {
    const isOurs =
      question.toUsAlone || request.serverId !== undefined || leases.ofHolder(holder.id).length > 0
    // Servers that share a subnet must leave each other's clients alone.
    return isOurs
      ? refuse(`it asked for ${wanted}, outside the pool of ${network.name}`, 'wrong address')
      : silence('other-server', `it asked for ${wanted}, which is in no pool of ours`)
  }

  const seconds = leaseSeconds(settingsOf(question, network), site)
  const grant = await leases.grant(pool, holder, wanted, seconds)
  if (grant.status === 'granted') return lease('ACK', wanted, question, choice)
  if (grant.status === 'taken')
    return refuse(`it asked for ${wanted}, which is not free for it`, 'wrong address')
  // What is left of its lease is durable already.
  const current = leases.heldBy(pool, holder)
  const left = Math.floor(((current?.expires ?? 0) - Date.now()) / 1000)
  return current?.address === wanted && left >= SHORTEST_LEASE_SECONDS
    ? lease('ACK', wanted, question, choice, left)
    : silence('no-address', `No new lease is given. ${grant.reason}`)
}

function onInform(question: Question, { network }: PoolChoice): Answer {
  const reason = `it is on the network ${network.name}`
  return informReply(network.address, settingsOf(question, network), question, reason)
}

const fromThePoolOf = rememberingLast(
  (name: string) => `it gets an address from the pool of ${name}`,
)

function lease(
  type: 'OFFER' | 'ACK',
  address: Ipv4,
  question: Question,
  { network }: PoolChoice,
  seconds?: number,
): Answer {
  const reason = fromThePoolOf(network.name)
  return leaseReply(type, address, settingsOf(question, network), question, reason, seconds)
}

const strangers = new WeakMap<Network, Machine>()

/** The network's settings, under those of the machine's record if it has one. */
function settingsOf({ lookup }: Question, network: Network): Machine {
  const on = (machine: Machine): Machine =>
    inherit({ ...machine, ipAddress: network.address.address }, [network])
  const record = machineOf(lookup)
  if (record) return on(record)
  let stranger = strangers.get(network)
  if (!stranger) strangers.set(network, (stranger = on({ mac: '', source: network.source })))
  return stranger
}
