const MIB = 2 ** 20

/** How far above its start each resource may end. */
const ALLOWANCES = {
  // The journal's history and syslog lines fill up after the start is measured.
  memory: 3 * MIB,
  // V8 and malloc keep freed pages, so this shows only a large leak outside the heap.
  resident: 96 * MIB,
  descriptors: 0,
  timers: 0,
}

const shown = (name, value) =>
  ALLOWANCES[name] === 0 ? String(value) : `${(value / MIB).toFixed(1)} MiB`

export function describeResources(start, end) {
  return Object.keys(ALLOWANCES)
    .map((name) => `${name} ${shown(name, start[name])} -> ${shown(name, end[name])}`)
    .join(', ')
}

export function leaksBetween(start, end) {
  return Object.keys(ALLOWANCES)
    .filter((name) => !(end[name] <= start[name] + ALLOWANCES[name]))
    .map((name) => `${name} grew from ${shown(name, start[name])} to ${shown(name, end[name])}`)
}

/** What one daemon has promised, and each promise that it has broken. */
export class Ledger {
  failures = new Set()
  boots = 0
  edits = 0
  /** By MAC, the address that was acknowledged. */
  leases = new Map()
  #digests
  #graceMs
  /** By MAC, or `profile`: when each of its edits was stored. An edit's number is its place, from 1. */
  #editTimes = new Map()
  /** By MAC and subject, the last edit that its script showed. */
  #seen = new Map()

  /** An edit must show in every boot that starts `graceMs` after it. */
  constructor(digests, graceMs) {
    this.#digests = digests
    this.#graceMs = graceMs
  }

  lastEdit(subject) {
    return this.#editTimes.get(subject)?.length ?? 0
  }

  edited(subject, at) {
    this.edits++
    this.#editTimes.set(subject, [...(this.#editTimes.get(subject) ?? []), at])
  }

  leased({ mac, address }) {
    const before = this.leases.get(mac) ?? address
    if (before !== address) this.failures.add(`${mac} had ${before}, and was then given ${address}`)
    for (const [other, held] of this.leases)
      if (held === address && other !== mac)
        this.failures.add(`${address} was given to both ${other} and ${mac}`)
    this.leases.set(mac, address)
  }

  booted(mac, startedAt, { failure, script, digests }) {
    if (failure !== undefined) return void this.failures.add(`${mac} did not boot: ${failure}`)
    this.boots++
    if (digests.join() !== this.#digests.join()) this.failures.add(`${mac} got a damaged file`)
    for (const [subject, word] of subjectsOf(mac)) {
      const edit = Number(new RegExp(`${word}=(\\d+)`).exec(script)?.[1] ?? 0)
      const due = this.#editTimes.get(subject)?.filter((at) => at + this.#graceMs < startedAt)
      if (edit < Math.max(due?.length ?? 0, this.#seen.get(`${mac} ${subject}`) ?? 0))
        this.failures.add(`${mac} booted without an edit of its ${word}`)
      this.#seen.set(`${mac} ${subject}`, edit)
    }
  }

  /** Whether the machine's last boot showed every edit. */
  isCurrent(mac) {
    return subjectsOf(mac).every(
      ([subject]) => this.#seen.get(`${mac} ${subject}`) === this.lastEdit(subject),
    )
  }

  /** `stored` is what outlived the daemon. Only the leases of `macs` are kept there. */
  checkStored(stored, macs) {
    for (const mac of macs) {
      const address = this.leases.get(mac)
      if (!stored.some((lease) => lease.mac === mac && lease.address === address))
        this.failures.add(`the lease of ${address} to ${mac} was not stored`)
    }
  }
}

const subjectsOf = (mac) => [
  [mac, 'record'],
  ['profile', 'profile'],
]
