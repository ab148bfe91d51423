import { TextMap } from '../events/text-map.js'
import type { Mac } from '../net/mac.js'
import { DETAILS, type Details, type DiscoveredMachine } from './discovered-row.js'
import type { Table } from './table.js'

const MAX_DETAIL_LENGTH = 128

/** The unknown machines that asked to boot. Notes gather in memory, and `save` stores them. */
export class Discoveries {
  readonly #table: Table<DiscoveredMachine>
  readonly #notes = new TextMap<DiscoveredMachine>()

  constructor(table: Table<DiscoveredMachine>) {
    this.#table = table
  }

  get unsaved(): number {
    return this.#notes.size
  }

  get saved(): number {
    return this.#table.rows().size
  }

  has(mac: Mac): boolean {
    return this.#notes.has(mac) || this.#table.rows().has(mac)
  }

  macs(): Mac[] {
    return [...new Set([...this.#table.rows().keys(), ...this.#notes.keys()])]
  }

  /** In the order in which they were first seen, which is the order in which they were powered on. */
  all(): DiscoveredMachine[] {
    const machines = new Map(this.#table.rows())
    for (const [mac, note] of this.#notes) machines.set(mac, merged(machines.get(mac), note))
    return [...machines.values()].sort((a, b) => a.firstSeen - b.firstSeen)
  }

  note(mac: Mac, details: Details): void {
    const now = Date.now()
    const note = { ...(this.#notes.get(mac) ?? { mac, firstSeen: now }), lastSeen: now }
    this.#notes.set(mac, withDetails(note, details))
  }

  /** Stores up to `most` notes, and drops the machines beyond `limit`. Rejects with a UserError. */
  async save(limit: number, most = Infinity): Promise<void> {
    if (this.#table.unavailable !== undefined) return
    const notes = [...this.#notes.values()].slice(0, most)
    await Promise.all(
      notes.map(async (note) => {
        await this.#table.update(note.mac, (stored) => merged(stored, note))
        if (this.#notes.get(note.mac) === note) this.#notes.delete(note.mac)
      }),
    ).finally(() => this.#trim(limit))
  }

  async #trim(limit: number): Promise<void> {
    const rows = this.#table.rows()
    if (rows.size <= limit) return
    const surplus = [...rows.values()].sort(leastValuableFirst).slice(0, rows.size - limit)
    await Promise.all(surplus.map(({ mac }) => this.forget(mac)))
  }

  /** Rejects with a UserError. */
  async forget(mac: Mac): Promise<void> {
    this.#notes.delete(mac)
    if (this.#table.rows().has(mac)) await this.#table.update(mac, () => undefined)
  }
}

function withDetails(machine: DiscoveredMachine, details: Details): DiscoveredMachine {
  for (const name of DETAILS) {
    const text = details[name]
    if (text) machine[name] = text.length > MAX_DETAIL_LENGTH ? shortened(text) : text
  }
  return machine
}

/** A copy, because a slice would keep all of a long string alive. */
function shortened(text: string): string {
  return Buffer.from(text.slice(0, MAX_DETAIL_LENGTH)).toString()
}

function merged(stored: DiscoveredMachine | undefined, note: DiscoveredMachine): DiscoveredMachine {
  if (!stored) return note
  const firstSeen = Math.min(stored.firstSeen, note.firstSeen)
  return { ...stored, ...note, firstSeen, lastSeen: Math.max(stored.lastSeen, note.lastSeen) }
}

/** A made-up MAC runs no iPXE, so a flood pushes out its own kind first. */
function leastValuableFirst(a: DiscoveredMachine, b: DiscoveredMachine): number {
  const ranIpxe = ({ serial, manufacturer, product }: Details): number =>
    Number((serial ?? manufacturer ?? product) !== undefined)
  return ranIpxe(a) - ranIpxe(b) || a.lastSeen - b.lastSeen
}
