import { randomBytes } from 'node:crypto'
import { SignedNames } from '../../assets/signed-names.js'
import { Boards } from '../../boot/boards/seen.js'
import type { ServerContext } from '../../boot/context.js'
import { BootedProfiles } from '../../boot/machine-profile.js'
import { EventBus } from '../../events/bus.js'
import type { Mac } from '../../net/mac.js'
import type { Lease, Leases } from '../../state/leases.js'
import { SIGNING_KEY_BYTES, type State } from '../../state/state.js'

interface Rehearsal {
  context: ServerContext
  /** Whether a URL was signed with a stand-in, because the site has no key yet. */
  usedStandInKey(): boolean
}

// The views below spell out every member, so that a new one does not compile until it is dealt with.

const done = (): Promise<void> => Promise.resolve()

/** What it grants is known to this view alone. */
function rehearsedLeases(real: Leases): Leases {
  const granted: Lease[] = []
  return {
    get unavailable() {
      return real.unavailable
    },
    offer: (pool, holder, wanted) => real.wouldOffer(pool, holder, wanted),
    wouldOffer: (pool, holder, wanted) => real.wouldOffer(pool, holder, wanted),
    grant({ network }, holder, address, seconds) {
      const expires = seconds === undefined ? undefined : Date.now() + seconds * 1000
      const lease = { address, network, holder, expires }
      granted.push(lease)
      return Promise.resolve({ status: 'granted', lease })
    },
    heldBy: (pool, holder) =>
      real.heldBy(pool, holder) ??
      granted.find((lease) => lease.network === pool.network && lease.holder.id === holder.id),
    byAddress: (address) =>
      real.byAddress(address) ?? granted.find((lease) => lease.address === address),
    mayDecline: (holder, address) => real.mayDecline(holder, address),
    ofHolder: (id) => real.ofHolder(id),
    all: () => real.all(),
    endless: () => real.endless(),
    declined: () => real.declined(),
    usage: (pool) => real.usage(pool),
    exclude: () => undefined,
    withdraw: () => undefined,
    release: done,
    decline: done,
    revoke: done,
  }
}

function rehearsedState(real: State, standInKey: () => Buffer): State {
  return {
    place: real.place,
    get unavailable() {
      return real.unavailable
    },
    leases: rehearsedLeases(real.leases),
    get discovered(): never {
      throw new Error('a rehearsal has no list of discovered machines')
    },
    signingKey: () => real.existingSigningKey() ?? standInKey(),
    existingSigningKey: () => real.existingSigningKey(),
    installedProfile: (mac) => real.installedProfile(mac),
    markInstalled: done,
    reset: () => Promise.resolve(false),
    close: done,
  }
}

/**
 * A context in which the real servers can answer a client and build a script, and leave no trace:
 * it has no way to the real state but to read it.
 */
export function rehearsalOf(real: ServerContext): Rehearsal {
  let standIn: Buffer | undefined
  const state = rehearsedState(real.state, () => (standIn ??= randomBytes(SIGNING_KEY_BYTES)))
  return {
    context: {
      ...real,
      state,
      names: new SignedNames(state),
      boards: new Boards(),
      booted: Object.assign(new BootedProfiles(), { of: (mac: Mac) => real.booted.of(mac) }),
      bus: new EventBus(),
      monitor: undefined,
    },
    usedStandInKey: () => standIn !== undefined,
  }
}
