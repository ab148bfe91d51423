import type { BootEvent, Subject } from '../events/events.js'
import { machineOf, type HardwareStore } from '../hardware/store.js'
import { parseMac, type Mac } from '../net/mac.js'
import { LocalNotes, type Notes } from './notes.js'
import type { State } from './state.js'

const MAX_SIGHTINGS = 65_536

/** Puts names to addresses: from the store or a pool's lease, or else from what DHCP saw of another server's leases. */
export class Sightings {
  readonly #store: HardwareStore
  readonly #state: State
  readonly #notes: Notes

  constructor(store: HardwareStore, state: State) {
    this.#state = state
    this.#notes = state.shared?.sightings ?? new LocalNotes(MAX_SIGHTINGS)
    this.#store = store
  }

  /** Only of use where another server leases the addresses. */
  observe(event: BootEvent): void {
    if (event.kind !== 'dhcp' || event.mac === undefined || event.ipAddress === undefined) return
    if (event.request !== 'REQUEST') return
    void this.#notes.set(event.ipAddress, { mac: event.mac })
  }

  identify(address: string, named: Mac | undefined): Subject {
    const { machines } = this.#store
    const mac =
      named ??
      machineOf(machines.byAddress(address))?.mac ??
      this.#state.leases.byAddress(address)?.holder.mac ??
      parseMac(this.#notes.get(address)?.mac ?? '')
    return {
      mac,
      hostname: mac === undefined ? undefined : machineOf(machines.byMac(mac))?.hostname,
    }
  }
}
