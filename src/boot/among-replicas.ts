import type { DhcpOutcome } from '../events/events.js'
import type { SharedNotes } from '../state/shared.js'

interface Decided {
  outcome: DhcpOutcome
  reason: string
  reply?: unknown
}

/** What DHCP servers call themselves: an address, or a DUID in hex. */
interface ServerIds {
  ours: string
  /** The one that the client's message names. */
  chosen: string | undefined
}

/**
 * Replicas on one link all offer, and the client takes one. That is no rival server, and no stall.
 * So each notes its id before its first reply, and looks up the id of a server that was preferred.
 */
export async function amongReplicas<Answer extends Decided>(
  servers: SharedNotes,
  { ours, chosen }: ServerIds,
  decided: Answer | Promise<Answer>,
): Promise<Answer> {
  const answer = await decided
  if (answer.reply) await servers.set(ours, {})
  if (answer.outcome !== 'other-server' || chosen === undefined) return answer
  await servers.lookFor(chosen)
  if (!servers.get(chosen)) return answer
  return { ...answer, outcome: 'other-replica', reason: `it chose the replica ${chosen}` }
}
