import type { AddressRange } from '../config/address-range.js'
import type { Mac } from '../net/mac.js'

/** The addresses of one network, in one family, that may be handed out. Reuse `ranges`: work is cached by it. */
export interface Pool {
  network: string
  ranges: readonly AddressRange[]
  /** One more address to pass over: that of the relay which is asking. */
  except?: string | undefined
}

export interface Holder {
  /** The MAC; for DHCPv6 without one, the DUID; for a port's address, `<mac>/<port>/<network>`. */
  id: string
  mac?: Mac | undefined
  hostname?: string | undefined
  /** For DHCPv6: which of the machine's clients took the lease last. */
  client?: string | undefined
  /** For a port's address: its machine has had a record, so the lease ends when that is gone. */
  recorded?: boolean | undefined
}

export interface Lease {
  /** Of either family, in its canonical text. */
  address: string
  network: string
  holder: Holder
  /** In milliseconds since 1970. Absent for a port's address, which lasts as long as its machine. */
  expires: number | undefined
}

export type Grant =
  | { status: 'granted'; lease: Lease }
  /** The address is someone else's, or no longer in the pool. */
  | { status: 'taken' }
  /** It could not be made durable. */
  | { status: 'failed'; reason: string }

/** Hands out pool addresses. Reads answer from memory and show only leases in force. Nothing rejects. */
export interface Leases {
  /** Why the leases are not known yet, if they are not. Until they are, nothing is offered or granted. */
  readonly unavailable: string | undefined
  /** Keeps from every pool the addresses for which `isExcluded` holds. Each call adds a rule. */
  exclude(isExcluded: (address: string) => boolean): void
  /** Holds an address briefly: the holder's own, else `wanted`, else a free one. Nothing if the pool is full. */
  offer(pool: Pool, holder: Holder, wanted?: string): string | undefined
  /** What `offer` would choose now. It holds nothing. */
  wouldOffer(pool: Pool, holder: Holder, wanted?: string): string | undefined
  /** Ends the holder's offer early. */
  withdraw(pool: Pool, holder: Holder): void
  /** Resolves once the lease is durable. With no `seconds`, it lasts until it is released. */
  grant(pool: Pool, holder: Holder, address: string, seconds: number | undefined): Promise<Grant>
  release(holder: Holder, address: string): Promise<void>
  /** Only who was given an address may, or one packet for each could set a whole pool aside. */
  mayDecline(holder: Holder, address: string): boolean
  /** Sets aside an address that the holder found in use. */
  decline(holder: Holder, address: string): Promise<void>
  heldBy(pool: Pool, holder: Holder): Lease | undefined
  byAddress(address: string): Lease | undefined
  /** The holder's leases, on every network. */
  ofHolder(id: string): Lease[]
  all(): Iterable<Lease>
  /** Those that last until they are released. */
  endless(): Lease[]
  /** The addresses that are set aside, each with who declined it and until when. */
  declined(): Iterable<Lease>
  /** Ends a lease or a setting aside, whoever has it. Alone here, it rejects if it cannot be stored. */
  revoke(address: string): Promise<void>
  usage(pool: Pool): { size: number; leased: number }
}
