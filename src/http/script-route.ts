import type { FastifyReply, FastifyRequest } from 'fastify'
import { catchUpOn } from '../boot/catch-up.js'
import type { ServerContext } from '../boot/context.js'
import { decideBoot, needsFirmware, type Client, type NotOurs } from '../boot/decision.js'
import { Links } from '../boot/links.js'
import { locateClient, mayBeMachine, withOrder } from '../boot/locate.js'
import { machineScript } from '../boot/machine-script.js'
import { byConfirmedMark } from '../boot/marks.js'
import { askAgain, readScriptQuery } from '../boot/script-query.js'
import { renderScript } from '../boot/script.js'
import { machineOf } from '../hardware/store.js'
import { isIpv6 } from '../net/ipv6.js'
import type { Mac } from '../net/mac.js'
import { addressAsked, clientAddress, isFromOwnHost, sendText, type Note } from './exchange.js'

/** `/<mac>/auto.ipxe`, or `/auto.ipxe` for the machine at the caller's address. */
export async function serveScript(
  context: ServerContext,
  named: Mac | undefined,
  request: FastifyRequest,
  reply: FastifyReply,
): Promise<FastifyReply> {
  const address = clientAddress(request)
  await catchUpOn(context, address)
  const located = locateClient(context, address, named)
  const { mac } = located
  const lookup = await withOrder(context, located, 'boot')
  const machine = machineOf(lookup)
  const { traits, identity, choice } = readScriptQuery(request.query as Record<string, unknown>)
  const client: Client = { mac, address: machine?.ipAddress ?? address, choice, ...traits }
  const decision = await byConfirmedMark(context, mac, () => decideBoot(lookup, client, context))
  const answer = (status: number, text: string, note: Omit<Note, 'route'>): FastifyReply => {
    request.note = { route: 'script', mac, ...note }
    return sendText(reply.header('cache-control', 'no-store'), status, text)
  }

  const mayRead = mayBeMachine(context, address, located) || isFromOwnHost(request)
  // A stranger's iPXE is asked too, for the serial number that the operator will know it by.
  const isNewcomer =
    lookup.status === 'unknown' &&
    decision.action !== 'ignore' &&
    /^iPXE\//.test(request.headers['user-agent'] ?? '')
  if (mayRead && !traits && (isNewcomer || needsFirmware(lookup, client, context.site))) {
    const text = renderScript([askAgain(new Links(context, addressAsked(request), client))])
    return answer(200, text, { reason: 'iPXE is asked to describe the machine', role: 'question' })
  }
  if (mayRead && Object.values(identity).some(Boolean)) {
    context.bus.emit({ kind: 'identity', mac, hostname: machine?.hostname, ...identity })
  }

  if (decision.action === 'ignore')
    return answer(...refusalOf(decision), { reason: decision.reason })
  if (!mayRead) {
    const owner =
      (isIpv6(address) ? machine?.ipv6Address : machine?.ipAddress) ?? "the machine's own address"
    const reason = `this script goes only to ${owner}, not to ${address}. Behind a proxy, set --trusted-proxies; to give it to anyone, set --http-ipxe-script-any-client`
    return answer(403, "This script is for another machine. Aglet's log says more.\n", { reason })
  }
  const { text, obstacle } = machineScript(decision, client, addressAsked(request), context)
  if (decision.action === 'local-disk')
    return answer(200, text, { reason: decision.reason, next: 'disk' })
  if (!isFromOwnHost(request)) await context.booted.remember(client, decision)
  return answer(200, text, {
    reason:
      obstacle === decision.obstacle
        ? decision.reason
        : `${decision.reason}; but ${obstacle ?? ''}`,
    deadEnd: obstacle !== undefined,
    next: decision.servesKernel && obstacle === undefined ? 'our-kernel' : 'elsewhere',
    role: decision.boot?.kind === 'menu' ? 'menu' : undefined,
  })
}

/** The reason may quote a record, so it goes to the log and not to whoever asked. */
export function refusalOf({ cause }: NotOurs): [status: number, text: string] {
  return cause === 'unavailable'
    ? [503, "This machine cannot be looked up now. Aglet's log says why.\n"]
    : [404, "There is nothing for this machine. Aglet's log says why.\n"]
}
