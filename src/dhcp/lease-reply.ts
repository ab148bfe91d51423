import type { Machine } from '../hardware/machine.js'
import { formatCidr, inSubnet, type Ipv4, type Subnet } from '../net/ipv4.js'
import { silence, type Answer, type Question } from './answer.js'
import { addLeaseTimes, leaseSeconds, networkOptions } from './lease-options.js'
import { withBootFile } from './with-boot-file.js'

/** An OFFER or an ACK of `address`, with the network settings of `settings`. */
export function leaseReply(
  type: 'OFFER' | 'ACK',
  address: Ipv4,
  settings: Machine,
  question: Question,
  reason: string,
  seconds = leaseSeconds(settings, question.site),
): Answer {
  const { site, asked, serverId } = question
  const options = networkOptions(settings, site, asked)
  addLeaseTimes(options, seconds)
  const reply = { type, yiaddr: address, siaddr: serverId, file: undefined, options }
  return withBootFile(reply, question, reason)
}

/** RFC 2131, section 4.3.5: settings for an address that the client has, so no address and no lease time. */
export function informReply(
  subnet: Subnet,
  settings: Machine,
  question: Question,
  reason: string,
): Answer {
  const { request, site, asked } = question
  if (request.heldAddress !== undefined && !inSubnet(request.heldAddress, subnet)) {
    return silence(
      'wrong-link',
      `it asks for the settings of ${request.heldAddress}, outside its network ${formatCidr(subnet)}`,
    )
  }
  const options = networkOptions(settings, site, asked)
  return withBootFile({ type: 'ACK', options }, question, reason)
}
