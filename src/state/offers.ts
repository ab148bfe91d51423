import { ByClaimant, type Claimant } from './by-claimant.js'

/** Firmware collects offers for some seconds before it asks for one. */
const HOLD_MS = 30_000
const MAX_OFFERS = 32_768

export interface Offer {
  address: string
  claimant: Claimant
  network: string
  until: number
}

/** Addresses that are promised but not leased: one for each claimant, and only in memory. */
export class Offers {
  readonly #byAddress = new Map<string, Offer>()
  readonly #byClaimant = new ByClaimant<Offer>()

  addressOf(claimant: Claimant, now: number): string | undefined {
    const offer = this.#byClaimant.get(claimant)
    return offer && offer.until > now ? offer.address : undefined
  }

  of(address: string, now: number): Offer | undefined {
    const offer = this.#byAddress.get(address)
    return offer && offer.until > now ? offer : undefined
  }

  hold(claimant: Claimant, network: string, address: string, now: number): void {
    const former = this.#byClaimant.get(claimant)
    if (former?.address === address) {
      former.until = now + HOLD_MS
      return
    }
    this.#remove(former)
    this.#remove(this.#byAddress.get(address))
    if (this.#byAddress.size >= MAX_OFFERS) this.#dropOlderHalf()
    const offer = { address, claimant, network, until: now + HOLD_MS }
    this.#byAddress.set(address, offer)
    this.#byClaimant.set(claimant, offer)
  }

  end(claimant: Claimant): void {
    this.#remove(this.#byClaimant.get(claimant))
  }

  endOf(address: string): void {
    this.#remove(this.#byAddress.get(address))
  }

  #dropOlderHalf(): void {
    for (const offer of this.#byAddress.values()) {
      if (this.#byAddress.size <= MAX_OFFERS / 2) return
      this.#remove(offer)
    }
  }

  #remove(offer: Offer | undefined): void {
    if (!offer) return
    this.#byAddress.delete(offer.address)
    this.#byClaimant.delete(offer.claimant)
  }
}
