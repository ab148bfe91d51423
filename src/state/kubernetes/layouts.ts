import { createHash } from 'node:crypto'
import { addressText, addressValue, familyOf } from '../../config/address-range.js'
import { textAt } from '../../hardware/stores/kubernetes/json.js'
import { DISCOVERED_ROWS, type DiscoveredMachine } from '../discovered-row.js'
import { LEASE_ROWS, type LeaseRow } from '../lease-row.js'
import type { Note } from '../notes.js'
import type { RowFormat } from '../table.js'

/** How a table is split over ConfigMaps, which are named `aglet-<name>-<part>`. */
export interface Layout<Row> {
  name: string
  format: RowFormat<Row>
  partOf(key: string): string
  /** For rows that may be forgotten: how many one ConfigMap holds, and what tells the oldest. */
  room?: { rows: number; timeOf(row: Row): number }
}

function byHash(parts: number): (key: string) => string {
  return (key) =>
    String(createHash('sha256').update(key).digest().readUInt8() % parts).padStart(2, '0')
}

/** An address has one ConfigMap whatever the networks are called, so no two replicas can both lease it. */
function blockOf(address: string): string {
  const first = addressValue(address) & ~0xffn
  return familyOf(address) === 4 ? addressText(first, 4) : first.toString(16).padStart(32, '0')
}

export const LEASES: Layout<LeaseRow> = { name: 'leases', format: LEASE_ROWS, partOf: blockOf }

export const DISCOVERED: Layout<DiscoveredMachine> = {
  name: 'discovered',
  format: DISCOVERED_ROWS,
  partOf: byHash(16),
}

export const INSTALLED: Layout<string> = {
  name: 'installed',
  format: { write: (profile) => ({ profile }), read: (_mac, json) => textAt(json, 'profile') },
  partOf: byHash(64),
}

export interface DatedNote {
  note: Note
  /** In milliseconds since 1970. */
  at: number
}

const NOTE_ROWS: RowFormat<DatedNote> = {
  write: ({ note, at }) => ({ ...note, at: new Date(at).toISOString() }),

  read(_key, json) {
    const at = Date.parse(textAt(json, 'at') ?? '')
    if (Number.isNaN(at)) return undefined
    const fields = Object.keys(json as object).filter((field) => field !== 'at')
    return { note: Object.fromEntries(fields.map((field) => [field, textAt(json, field)])), at }
  },
}

function notes(name: string, parts: number): Layout<DatedNote> {
  const room = { rows: 512, timeOf: ({ at }: DatedNote) => at }
  return { name, format: NOTE_ROWS, partOf: byHash(parts), room }
}

export const BOOTED = notes('booted', 256)
export const BOARDS = notes('boards', 64)
export const SIGHTINGS = notes('sightings', 256)
export const SERVERS = notes('servers', 1)
