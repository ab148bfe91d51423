import type { Mac } from '../net/mac.js'
import type { Notes } from './notes.js'

export interface SharedNotes extends Notes {
  /** Looks briefly for a note that we lack, and that another replica may just have left. */
  lookFor(key: string): Promise<void>
}

/** What a state has only when replicas share it. Our copy is always a moment behind theirs. Nothing rejects. */
export interface Shared {
  /** Our copy has stopped following the others' writes. */
  readonly isStale: boolean
  /** What each machine last booted, by MAC. */
  readonly booted: SharedNotes
  /** What boards said in DHCP, by MAC and by serial number. */
  readonly boards: SharedNotes
  /** Who asked another lease server for an address, by address. */
  readonly sightings: SharedNotes
  /** What the replicas call themselves in DHCP. The notes are empty. */
  readonly servers: SharedNotes
  /** Looks briefly for a lease that another replica may just have granted. */
  lookForLease(address: string): Promise<void>
  /** Reads the machine's mark anew. Resolves with whether that worked. */
  confirmMark(mac: Mac): Promise<boolean>
}
