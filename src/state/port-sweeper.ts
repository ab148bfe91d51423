import type { PortFields } from '../config/ports.js'
import { offeredBy, type Profile } from '../config/profiles/profile.js'
import type { Site } from '../config/site.js'
import type { EventBus } from '../events/bus.js'
import { ownPorts, recordsOf } from '../hardware/ports/siblings.js'
import type { HardwareStore } from '../hardware/store.js'
import { inSlices } from '../hardware/stores/in-slices.js'
import type { Lease } from './leases.js'
import { portNumberOf } from './port-leases.js'
import type { State } from './state.js'

const SWEEP_MS = 2000
/** Longer than a new record or configuration takes to reach every replica. */
const REPLICAS_AGREE_MS = 600_000

interface Surroundings {
  site: Site
  store: HardwareStore
  state: Pick<State, 'leases' | 'shared'>
  bus: EventBus
}

/** Frees the addresses of ports that are gone. An installed system holds them unasked, so doubt keeps them. */
export class PortSweeper {
  readonly #surroundings: Surroundings
  #timer: NodeJS.Timeout | undefined
  /** Since when each address has seemed unwanted in every sweep. */
  #unwanted = new Map<string, number>()

  constructor(surroundings: Surroundings) {
    this.#surroundings = surroundings
  }

  start(): this {
    this.#timer = setTimeout(() => {
      this.sweep()
        .catch((error: unknown) => this.#surroundings.bus.fault("freeing ports' addresses", error))
        .finally(() => this.#timer?.refresh())
    }, SWEEP_MS).unref()
    return this
  }

  close(): void {
    clearTimeout(this.#timer)
    this.#timer = undefined
  }

  async sweep(): Promise<void> {
    const { site, store, state } = this.#surroundings
    if (store.status().state !== 'current' || state.leases.unavailable !== undefined) return
    const { byName, rules } = site.profiles
    const matched = new Set(rules.map(({ profile }) => profile))
    const forStrangers = [...matched].flatMap((profile) => [profile, ...offeredBy(profile, byName)])
    const changes: Promise<unknown>[] = []
    const unwanted = new Map<string, number>()
    const release = (lease: Lease, why: string): void => {
      const since = this.#unwanted.get(lease.address) ?? Date.now()
      unwanted.set(lease.address, since)
      // The replica that granted it may know of a record or a profile that has not reached us.
      if (!state.shared || Date.now() - since >= REPLICAS_AGREE_MS)
        changes.push(this.#release(lease, why))
    }
    await inSlices(state.leases.endless(), (lease) => {
      const number = portNumberOf(lease)
      const { mac, recorded } = lease.holder
      if (number === undefined || mac === undefined) return
      const asks = (ports: readonly PortFields[] = []): boolean =>
        countAsking(ports, lease.network) >= number
      const anyAsks = (profiles: Iterable<Profile>): boolean =>
        [...profiles].some(({ ports }) => asks(ports))
      const lookup = store.machines.byMac(mac)
      if (lookup.status === 'found') {
        const own = lookup.machine.ports ?? ownPorts(recordsOf(lookup.machine, store.machines))
        // Any profile counts: a machine that boots a rescue system for a while keeps its addresses.
        if (!(own ? asks(own) : anyAsks(byName.values())))
          release(lease, 'no port asks for it any more')
        else if (!recorded) changes.push(this.#adopt(lease))
      } else if (lookup.status === 'unknown' && (recorded || !anyAsks(forStrangers))) {
        release(lease, recorded ? 'its record was removed' : 'no profile asks for it any more')
      }
    })
    this.#unwanted = unwanted
    await Promise.all(changes)
  }

  /** A machine that was a stranger has been given a record. */
  async #adopt({ holder, address, network }: Lease): Promise<void> {
    const { state } = this.#surroundings
    // The network's range may no longer hold the address.
    const pool = { network, ranges: [{ first: address, last: address }] }
    await state.leases.grant(pool, { ...holder, recorded: true }, address, undefined)
  }

  async #release({ holder, address, network }: Lease, why: string): Promise<void> {
    const { state, bus } = this.#surroundings
    await state.leases.release(holder, address)
    if (state.leases.byAddress(address)?.holder.id === holder.id) return
    const { mac } = holder
    bus.notice('info', `freed ${address} in ${network}, a port's address of ${mac ?? ''}: ${why}`, {
      mac,
      ipAddress: address,
    })
  }
}

function countAsking(ports: readonly PortFields[], name: string): number {
  let count = 0
  for (const { networks = [] } of ports) {
    for (const { network, address } of networks) if (network === name && !address) count++
  }
  return count
}
