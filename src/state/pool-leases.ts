import { messageOf } from '../events/bus.js'
import type { ReadonlyTextMap } from '../events/text-map.js'
import { ByClaimant, claimantOf, type Claimant } from './by-claimant.js'
import { FreeAddresses, type Placement, type Vacancy } from './free-addresses.js'
import { LeaseIndex } from './lease-index.js'
import { ended, inForce, isHeldBy, isOpenTo, isReplacedBy, type LeaseRow } from './lease-row.js'
import type { Grant, Holder, Lease, Leases, Pool } from './leases.js'
import { Offers } from './offers.js'
import { PoolAddresses } from './pool-addresses.js'
import type { Edit, Table } from './table.js'

const SET_ASIDE_MS = 3_600_000
/** Bounds what waits in memory while the disk or the API server is slow. */
const MAX_WRITES = 8192
const TAKEN: Grant = { status: 'taken' }
const UNCONFIRMED: Grant = {
  status: 'failed',
  reason: 'The address seems taken, but the shared state cannot be read to make sure.',
}

interface Asking {
  pool: Pool
  holder: Holder
  now: number
  heedsOffers: boolean
}

/** The rules of leasing, over a table of either kind. The table has the last word on who holds what. */
export class PoolLeases implements Leases {
  readonly #table: Table<LeaseRow>
  /** The table's copy, as fresh as the last call of its `rows` left it. */
  readonly #rows: ReadonlyTextMap<LeaseRow>
  readonly #placement: Placement
  readonly #isShared: boolean
  readonly #exclusions: ((address: string) => boolean)[] = []
  readonly #index: LeaseIndex
  readonly #offers = new Offers()
  readonly #free = new WeakMap<PoolAddresses, FreeAddresses>()
  /** The grants that are not durable yet. */
  readonly #granting = new ByClaimant<{ address: string; grant: Promise<Grant> }>()
  readonly #declining = new Set<string>()
  #writes = 0

  constructor(table: Table<LeaseRow>, placement: Placement) {
    this.#table = table
    this.#placement = placement
    this.#isShared = table.catchUp !== undefined
    this.#rows = table.rows()
    this.#index = new LeaseIndex(table)
  }

  get unavailable(): string | undefined {
    return this.#table.unavailable
  }

  exclude(isExcluded: (address: string) => boolean): void {
    this.#exclusions.push(isExcluded)
  }

  offer(pool: Pool, holder: Holder, wanted?: string): string | undefined {
    const now = Date.now()
    const free = this.#freeIn(PoolAddresses.of(pool.ranges))
    const address = this.#choose(pool, holder, wanted, free, now)
    if (address !== undefined)
      this.#offers.hold(claimantOf(pool, holder), pool.network, address, now)
    return address
  }

  wouldOffer(pool: Pool, holder: Holder, wanted?: string): string | undefined {
    // A search moves its finder on, so this one has its own.
    const free = new FreeAddresses(PoolAddresses.of(pool.ranges), this.#placement)
    return this.#choose(pool, holder, wanted, free, Date.now())
  }

  #choose(
    pool: Pool,
    holder: Holder,
    wanted: string | undefined,
    free: FreeAddresses,
    now: number,
  ): string | undefined {
    if (this.unavailable !== undefined) return undefined
    // The wish may come from another replica's offer, which ours must not contradict.
    if (this.#isShared && wanted !== undefined && this.#mayHave(pool, holder, wanted, now))
      return wanted
    const asking = { pool, holder, now, heedsOffers: true }
    for (const { address } of this.#rowsOf(holder.id))
      if (this.#isUsable(address, asking)) return address
    const offered = this.#offers.addressOf(claimantOf(pool, holder), now)
    if (offered !== undefined && this.#isUsable(offered, asking)) return offered
    if (wanted !== undefined && this.#isUsable(wanted, asking)) return wanted
    return free.find(holder.id, (address) => this.#vacancyOf(address, asking))
  }

  withdraw(pool: Pool, holder: Holder): void {
    this.#offers.end(claimantOf(pool, holder))
  }

  grant(pool: Pool, holder: Holder, address: string, seconds: number | undefined): Promise<Grant> {
    const grant = this.#grant(pool, holder, address, seconds)
    if (grant) return grant
    const mayBeBehind = this.#isShared && PoolAddresses.of(pool.ranges).has(address)
    return mayBeBehind ? this.#reconsider(pool, holder, address, seconds) : Promise.resolve(TAKEN)
  }

  /** Our copy may be behind, and a NAK would undo the ACK of a replica that knows better. */
  async #reconsider(pool: Pool, holder: Holder, address: string, seconds: number | undefined) {
    const involved = [address, ...this.ofHolder(holder.id).map((lease) => lease.address)]
    const read = await Promise.all(involved.map(async (one) => this.#table.catchUp?.(one)))
    if (!read.every(Boolean)) return UNCONFIRMED
    return this.#grant(pool, holder, address, seconds) ?? TAKEN
  }

  /** Returns nothing where our copy of the table forbids it. */
  #grant(
    pool: Pool,
    holder: Holder,
    address: string,
    seconds: number | undefined,
  ): Promise<Grant> | undefined {
    if (this.unavailable !== undefined)
      return Promise.resolve({ status: 'failed', reason: this.unavailable })
    const claimant = claimantOf(pool, holder)
    // A client that asks again shares the first answer, and cannot get a second address meanwhile.
    const running = this.#granting.get(claimant)
    if (running) return running.address === address ? running.grant : Promise.resolve(TAKEN)
    const now = Date.now()
    if (!this.#mayHave(pool, holder, address, now)) return undefined
    this.#offers.hold(claimant, pool.network, address, now)
    // Firmware sends no name, and should not wipe the one that the system gave.
    const hostname = holder.hostname ?? this.byAddress(address)?.holder.hostname
    const named = hostname === holder.hostname ? holder : { ...holder, hostname }
    const expires = seconds === undefined ? undefined : now + seconds * 1000
    const lease = { address, network: pool.network, holder: named, expires, declined: false }
    const grant = this.#store(lease, pool, claimant, now)
    this.#granting.set(claimant, { address, grant })
    return grant
  }

  async release(holder: Holder, address: string): Promise<void> {
    const lease = this.byAddress(address)
    if (lease?.holder.id !== holder.id) return
    // If this cannot be stored, or a renewal is stored first, the lease runs its course.
    await this.#write(address, (row) =>
      isHeldBy(holder, row) && row.expires === lease.expires ? ended(row) : row,
    ).catch(ignore)
  }

  mayDecline(holder: Holder, address: string): boolean {
    return this.#networkGiving(holder, address) !== undefined
  }

  async decline(holder: Holder, address: string): Promise<void> {
    const network = this.#networkGiving(holder, address)
    if (network === undefined) return
    const now = Date.now()
    const aside = { address, network, holder, expires: now + SET_ASIDE_MS, declined: true }
    this.#declining.add(address)
    this.#offers.endOf(address)
    await this.#write(address, (row) => (isOpenTo(holder, row, now) ? aside : row)).catch(ignore)
    this.#declining.delete(address)
  }

  async revoke(address: string): Promise<void> {
    if (this.#table.rows().has(address)) await this.#table.update(address, ended)
  }

  heldBy(pool: Pool, holder: Holder): Lease | undefined {
    return this.#rowsOf(holder.id).find(
      (row) => inForce(row, Date.now()) && PoolAddresses.of(pool.ranges).has(row.address),
    )
  }

  byAddress(address: string): Lease | undefined {
    const row = this.#table.rows().get(address)
    return row && !row.declined && inForce(row, Date.now()) ? row : undefined
  }

  ofHolder(id: string): Lease[] {
    return this.#rowsOf(id).filter((row) => inForce(row, Date.now()))
  }

  all(): Lease[] {
    return this.#inForce().filter((row) => !row.declined)
  }

  endless(): Lease[] {
    this.#table.rows()
    return this.#index.endless()
  }

  declined(): Lease[] {
    return this.#inForce().filter((row) => row.declined)
  }

  usage(pool: Pool): { size: number; leased: number } {
    const addresses = PoolAddresses.of(pool.ranges)
    const now = Date.now()
    let leased = 0
    for (const row of this.#table.rows().values())
      if (!row.declined && inForce(row, now) && addresses.has(row.address)) leased++
    return { size: addresses.size, leased }
  }

  async #store(lease: LeaseRow, pool: Pool, claimant: Claimant, now: number): Promise<Grant> {
    const { address, holder } = lease
    // Read now: a lease that another replica grants meanwhile may be the one that the client takes.
    const former = this.#index.ofHolder(holder.id)
    // A write that lost a race has brought in the winner's, which may be this holder's other lease.
    const isFree = (row: LeaseRow | undefined): boolean =>
      isOpenTo(holder, row, now) && (!this.#isShared || this.#mayHave(pool, holder, address, now))
    try {
      const stored = await this.#write(address, (row) => (isFree(row) ? lease : row))
      this.#offers.end(claimant)
      if (stored !== lease) return TAKEN
      for (const other of former) if (isReplacedBy(lease, other)) this.#forget(other)
      return { status: 'granted', lease }
    } catch (error) {
      return { status: 'failed', reason: messageOf(error) }
    } finally {
      this.#granting.delete(claimant)
    }
  }

  #networkGiving({ id }: Holder, address: string): string | undefined {
    const lease = this.byAddress(address)
    const offer = this.#offers.of(address, Date.now())
    if (lease) return lease.holder.id === id ? lease.network : undefined
    return offer?.claimant.holderId === id ? offer.network : undefined
  }

  #inForce(): LeaseRow[] {
    const now = Date.now()
    return [...this.#table.rows().values()].filter((row) => inForce(row, now))
  }

  /** Expired ones too. The latest is first. */
  #rowsOf(id: string): readonly LeaseRow[] {
    this.#table.rows()
    return this.#index.ofHolder(id)
  }

  #vacancyOf(address: string, { pool, holder, now, heedsOffers }: Asking): Vacancy {
    const row = this.#rows.get(address)
    if (!isOpenTo(holder, row, now)) return 'occupied'
    // A lease from another replica outranks an offer that we made before we heard of it.
    const offer =
      !heedsOffers || (row && inForce(row, now)) ? undefined : this.#offers.of(address, now)
    const occupied =
      (offer !== undefined && offer.claimant.holderId !== holder.id) ||
      address === pool.except ||
      this.#declining.has(address) ||
      this.#exclusions.some((isExcluded) => isExcluded(address))
    return occupied ? 'occupied' : (row?.expires ?? 'unused')
  }

  #isUsable(address: string, asking: Asking): boolean {
    return (
      PoolAddresses.of(asking.pool.ranges).has(address) &&
      this.#vacancyOf(address, asking) !== 'occupied'
    )
  }

  /** It need not have been offered: the offer may be another replica's, or from before a restart. */
  #mayHave(pool: Pool, holder: Holder, address: string, now: number): boolean {
    const rows = this.#rowsOf(holder.id)
    // Replicas do not know each other's offers, so only a lease can be a reason for all to refuse.
    const asking = { pool, holder, now, heedsOffers: !this.#isShared }
    if (!this.#isUsable(address, asking)) return false
    if (rows.length === 0) return true
    const held = rows.filter((row) => inForce(row, now)).map((row) => row.address)
    return held.includes(address) || !held.some((one) => this.#isUsable(one, asking))
  }

  #forget({ address, holder, expires }: Lease): void {
    this.#write(address, (row) =>
      isHeldBy(holder, row) && row.expires === expires ? undefined : row,
    ).catch(ignore)
  }

  #freeIn(addresses: PoolAddresses): FreeAddresses {
    let free = this.#free.get(addresses)
    if (!free) this.#free.set(addresses, (free = new FreeAddresses(addresses, this.#placement)))
    return free
  }

  async #write(address: string, edit: Edit<LeaseRow>): Promise<LeaseRow | undefined> {
    if (this.#writes >= MAX_WRITES)
      throw new Error('Leases are asked for faster than they can be stored.')
    this.#writes++
    try {
      return await this.#table.update(address, edit)
    } finally {
      this.#writes--
    }
  }
}

function ignore(): void {}
