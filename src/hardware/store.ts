import type { Network } from '../config/networks.js'
import type { EventBus } from '../events/bus.js'
import type { Mac } from '../net/mac.js'
import type { Machine } from './machine.js'

/** "The store failed" and "the record is bad" are never the same answer as "there is no record". */
export type Lookup =
  | { status: 'found'; machine: Machine }
  | { status: 'unknown'; reason?: string }
  | { status: 'unusable'; reason: string }
  | { status: 'unavailable'; reason: string }

export const UNKNOWN: Lookup = { status: 'unknown' }

/** Lookups answer from memory: a packet never waits for a disk or a server. */
export interface Machines {
  byMac(mac: Mac): Lookup
  /** An address of either family. */
  byAddress(address: string): Lookup
  byUuid(uuid: string): Lookup
  /** `clientId` is option 61 as lower-case hex with colons. */
  byClientId(clientId: string): Lookup
  /** Those of every record, good or bad. */
  macs(): Iterable<Mac>
}

export interface StoreStatus {
  kind: string
  state: 'loading' | 'current' | 'stale'
  records: number
  /** Those that are faulty, or repeat a MAC. */
  badRecords?: number | undefined
  /** Why it is loading or stale. */
  reason?: string | undefined
}

export interface HardwareStore {
  /** The records now in service. Read it afresh for each request. */
  readonly machines: Machines
  /** The same records before they inherit, where `machines` have. */
  readonly asWritten?: Machines
  status(): StoreStatus
  /** Reads its source again now, where it has one that can be behind. */
  reload?(): void
  close(): void
}

/** What a store is opened with. */
export interface StoreSurroundings {
  bus: EventBus
  /** For telling whether a record lacks anything. Stores keep records as they were written. */
  networks: () => readonly Network[]
}

/** Answers every lookup alike. */
export function constantMachines(lookup: Lookup): Machines {
  return {
    byMac: () => lookup,
    byAddress: () => lookup,
    byUuid: () => lookup,
    byClientId: () => lookup,
    macs: () => [],
  }
}

export function machineOf(lookup: Lookup): Machine | undefined {
  return lookup.status === 'found' ? lookup.machine : undefined
}
