import { setTimeout as sleep } from 'node:timers/promises'
import type { ServerContext } from './context.js'

/** Clients ask again after a second at the soonest. */
const HEAD_START_MS = 500

/**
 * The wait before a replica that is not at its best answers a DHCP message which names no server.
 * Clients take the first offer, and ours may be out of date, or one that we can no longer honour.
 * Silence would be worse, since every replica may be in the same plight.
 */
export function giveWay({ state, monitor }: ServerContext): Promise<void> | undefined {
  if (!state.shared || !monitor) return undefined
  const isAtBest = monitor.whyNotReady() === undefined && !monitor.isStale()
  return isAtBest ? undefined : sleep(HEAD_START_MS, undefined, { ref: false })
}
