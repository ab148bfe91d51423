import type { Mac } from '../net/mac.js'

/** On an answer of `/readyz`, while `isStale` holds. */
export const STALE_HEADER = 'aglet-stale'

/** What the servers ask of those who watch them. */
export interface Monitor {
  /** In Prometheus's text format. */
  metrics(): Promise<string>
  /** Anyone on the boot network may read it, so it quotes no record. */
  whyNotReady(): string | undefined
  /** It serves from a copy that has stopped following its source, so another replica may do better. */
  isStale(): boolean
  /** The W3C traceparent of the machine's boot, while tracing is on. */
  traceparentOf(mac: Mac): string | undefined
}
