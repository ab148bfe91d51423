import type { Ipv4 } from '../net/ipv4.js'
import type { Mac } from '../net/mac.js'
import type { OrderedBoot } from './booters/booter.js'
import type { RecordFields } from './record.js'

/** One bootable interface, checked and complete. Its fields are described in record.ts. */
export interface Machine extends Omit<RecordFields, 'ipAddress'> {
  mac: Mac
  /** Where it was written: `file:line`, or the name of a Kubernetes object. */
  source: string
  /** In a lookup's result, never present without `subnetMask`. */
  ipAddress?: Ipv4 | undefined
  /** Set where a booter chose what it boots. For an offer, that need not say what. */
  ordered?: { by: string; boot: OrderedBoot | undefined }
}

/** A record that could not be used. It is kept so that its machine is not taken for a stranger. */
interface BadRecord {
  mac: Mac
  source: string
  fault: string
  /** Kept so that no pool hands it out while the record is being mended. */
  ipAddress?: Ipv4 | undefined
}

export type StoredRecord = Machine | BadRecord

export function isMachine(record: StoredRecord): record is Machine {
  return !('fault' in record)
}
