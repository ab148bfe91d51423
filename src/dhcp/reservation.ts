import type { Machine } from '../hardware/machine.js'
import { machineOf } from '../hardware/store.js'
import { formatCidr, inSubnet, isLoopback, type Ipv4, type Subnet } from '../net/ipv4.js'
import {
  choseOther,
  DISABLED,
  NOT_FOR_A_SERVER,
  notOurs,
  refuse,
  silence,
  type Answer,
  type Question,
} from './answer.js'
import { informReply, leaseReply } from './lease-reply.js'

const RESERVED = 'it has a reservation'

/** A question about a machine that has an address reserved. It nests, as a spread costs a tenth of a reply. */
interface Case {
  question: Question
  machine: Machine
  reserved: Subnet
}

/** The server's side of RFC 2131, section 4.3, for fixed addresses. */
export function answerAsLeaseServer(question: Question): Answer {
  const { request, lookup, decision } = question
  const machine = machineOf(lookup)
  if (!machine) {
    // The record went away between our offer and its acceptance.
    const choseUs = request.type === 'REQUEST' && request.serverId === question.serverId
    if (choseUs && lookup.status === 'unknown')
      return refuse('there is no reservation for this machine')
    return decision.action === 'ignore'
      ? notOurs(decision)
      : silence(
          'unknown-machine',
          `it has no record, and its network has no assignmentRange; with an address, ${decision.reason}`,
        )
  }
  if (machine.disabled) return DISABLED
  if (machine.ipAddress === undefined || machine.subnetMask === undefined) {
    return silence(
      'unusable-record',
      'its record has no address to lease: add one, give its network an assignmentRange, or use --dhcp-mode=proxy',
    )
  }
  if (machine.ipAddress === question.asked && !isLoopback(question.asked)) {
    return silence(
      'unusable-record',
      `its address ${question.asked} is this server's own: give it another`,
    )
  }
  const other = choseOther(question)
  if (other) return other
  const reserved = { address: machine.ipAddress, mask: machine.subnetMask }
  const known: Case = { question, machine, reserved }
  switch (request.type) {
    case 'DISCOVER':
      return onDiscover(known)
    case 'REQUEST':
      return onRequest(known)
    case 'INFORM':
      return informReply(reserved, machine, question, RESERVED)
    case 'RELEASE':
      return silence('released', `it gave up ${reserved.address}, which stays reserved for it`)
    case 'DECLINE':
      return silence(
        'declined',
        `it found ${request.requestedAddress ?? reserved.address} in use by another host: free that address, or change the record`,
      )
    default:
      return NOT_FOR_A_SERVER
  }
}

function onDiscover(known: Case): Answer {
  const astray = wrongLink(known)
  return astray === undefined ? lease('OFFER', known) : silence('wrong-link', astray)
}

/** Section 4.3.2: selecting and rebooting name the address in option 50; renewing and rebinding in `ciaddr`. */
function onRequest(known: Case): Answer {
  const { question, reserved } = known
  const { request } = question
  const astray = wrongLink(known)
  if (astray !== undefined) {
    // Two of our interfaces may share one wire, and the other is acknowledging this same packet.
    const heardTwice = question.homeInterface !== undefined && request.serverId !== undefined
    return heardTwice ? silence('wrong-link', astray) : refuse(astray, 'wrong network')
  }
  const wanted = request.requestedAddress ?? request.heldAddress ?? reserved.address
  if (wanted === reserved.address) return lease('ACK', known)
  return refuse(
    `it asked for ${wanted}, but its reservation is ${reserved.address}`,
    'wrong address',
  )
}

function lease(type: 'OFFER' | 'ACK', { question, machine, reserved }: Case): Answer {
  return leaseReply(type, reserved.address, machine, question, RESERVED)
}

/** Says why the reserved address would not work where the client is. */
function wrongLink({ question, reserved }: Case): string | undefined {
  const { request, site, homeInterface } = question
  if (!site.settings['dhcp-check-link']) return undefined
  const mend = 'correct the record, or set --dhcp-check-link=false'
  const link: Ipv4 | undefined = request.linkAddress
  if (link === undefined) {
    return (
      homeInterface &&
      `its subnet ${formatCidr(reserved)} is on ${homeInterface}, not where it asked: ${mend}`
    )
  }
  // A relay that listens on a loopback address, as in Tinkerbell's chart, tells nothing of the link.
  if (inSubnet(link, reserved) || isLoopback(link)) return undefined
  return `it asked from the network of ${link}, outside its ${formatCidr(reserved)}: ${mend}`
}
