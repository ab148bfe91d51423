import type { EventBus } from '../../events/bus.js'
import type { BootEvent, Level } from '../../events/events.js'
import { TextMap } from '../../events/text-map.js'
import { ChangeFeed } from './change-feed.js'
import { Course, type Standing } from './course.js'
import { History } from './history.js'
import { nearMissOf } from './near-miss.js'
import { isAboutItsBoot } from './relevance.js'
import { Roster, type Entry, type Limits } from './roster.js'
import { mistypedMac, packStall } from './stalls.js'
import { addressOf, durationOf, nameOf, packStep, type StepEvent } from './steps.js'
import { noteDhcp, noteIdentity } from './traits.js'
import type * as Told from './types.js'
import { bootsOf, seenMachine } from './views.js'

const MEBIBYTE = 1024 * 1024
export const LIMITS = {
  known: { machines: 131_072, textBytes: 24 * MEBIBYTE, logBytes: 8 * MEBIBYTE },
  strangers: { machines: 4096, textBytes: 4 * MEBIBYTE, logBytes: 2 * MEBIBYTE },
}

/** Being denied is the everyday state of an installed machine, and a pool reports its own trouble once. */
const QUIET_STALLS: Partial<Record<Told.Stall['kind'], [Level, string]>> = {
  'netboot-denied': ['info', 'no netboot'],
  'no-address': ['debug', 'stalled'],
}

const SWEEP_MS = 500
/** A whole hall can fall silent at once, and naming its stalls must delay no packet. */
const VERDICTS_PER_SWEEP = 200

/** For those who follow boots as they happen. Each is called at once, so it must be quick. */
export interface BootObserver {
  onStep?(machine: Entry, event: StepEvent, name: Told.StepName, startsBoot: boolean): void
  /** The boot's state or its stall has changed. `stall` is set only when it is new. */
  onTurn?(machine: Entry, stall: Told.Stall | undefined): void
  /** A network boot has had all that it needs from us. */
  onHandOver?(machine: Entry): void
}

/** Each machine's recent boots, and why they stopped. */
export class Journal implements Told.JournalReader {
  readonly #bus: EventBus
  readonly #around: Told.Surroundings
  readonly #entries = new TextMap<Entry>()
  readonly #known: Roster
  readonly #strangers: Roster
  readonly #feed: ChangeFeed
  readonly #observers: BootObserver[] = []
  readonly #sweeper = setInterval(() => this.#sweep(), SWEEP_MS).unref()

  constructor(
    bus: EventBus,
    around: Told.Surroundings,
    limits: Record<'known' | 'strangers', Limits> = LIMITS,
  ) {
    this.#bus = bus
    this.#around = around
    this.#known = new Roster(limits.known)
    this.#strangers = new Roster(limits.strangers)
    this.#feed = new ChangeFeed(
      (mac) => this.machine(mac),
      (error) => bus.fault('following the journal', error),
    )
    bus.subscribe((event) => this.#record(event))
  }

  machines(): Told.SeenMachine[] {
    return [...this.#known.entries(), ...this.#strangers.entries()].map((entry) =>
      this.#describe(entry),
    )
  }

  machine(mac: string): Told.SeenMachine | undefined {
    const entry = this.#entries.get(mac)
    return entry && this.#describe(entry)
  }

  find(name: string): Told.SeenMachine | undefined {
    const wanted = name.toLowerCase()
    let latest = this.#entries.get(wanted)
    for (const entry of latest ? [] : this.#entries.values()) {
      const matches = entry.address === wanted || entry.hostname?.toLowerCase() === wanted
      if (matches && entry.lastSeen >= (latest?.lastSeen ?? 0)) latest = entry
    }
    return latest && this.#describe(latest)
  }

  boots(mac: string): Told.Boot[] {
    const entry = this.#entries.get(mac)
    return entry ? bootsOf(entry) : []
  }

  logs(mac: string): Told.LogLine[] {
    return this.#entries.get(mac)?.roster.logs.linesOf(mac) ?? []
  }

  subscribe(listener: (changes: Told.JournalChanges) => void): () => void {
    return this.#feed.subscribe(listener)
  }

  observe(observer: BootObserver): void {
    this.#observers.push(observer)
  }

  /** Every machine, in no order and not copied. */
  entries(): Iterable<Entry> {
    return this.#entries.values()
  }

  close(): void {
    clearInterval(this.#sweeper)
  }

  #record(event: BootEvent): void {
    if (event.kind === 'notice' || event.mac === undefined) return
    const { mac } = event
    const seen = this.#entries.get(mac)
    if (!isAboutItsBoot(event, seen)) return
    const now = Date.now()
    const entry = seen ?? this.#admit(mac, now)
    entry.lastSeen = now
    if (event.hostname !== undefined) entry.hostname = event.hostname
    if (event.kind === 'syslog') entry.roster.logs.add(mac, now, event.message)
    else if (event.kind === 'identity') noteIdentity(entry.traits, event)
    else this.#addStep(entry, event, now)
    entry.roster.remove(entry)
    entry.roster.add(entry)
    this.#feed.touch(mac)
    this.#makeRoom(entry.roster)
  }

  #addStep(entry: Entry, event: StepEvent, now: number): void {
    const { course, mac } = entry
    const before = course.standing
    const name = nameOf(event)
    const address = addressOf(event)
    const durationMs = durationOf(event)
    if (event.kind === 'dhcp') noteDhcp(entry.traits, event)
    if (address !== undefined && address !== entry.address) entry.address = address
    const startsBoot = course.follow(event, name, now)
    if (startsBoot) this.#refile(entry)
    const text = packStep(event, name, mac)
    entry.history.add(now - Math.round(durationMs), durationMs, text, address, startsBoot)
    for (const observer of this.#observers) observer.onStep?.(entry, event, name, startsBoot)
    this.#noteTurn(entry, before)
  }

  #noteTurn(entry: Entry, { state, stall, handedOver }: Standing): void {
    const { course, history, mac, hostname } = entry
    history.setState(course.state)
    if (course.stall !== stall) history.setStall(course.stall && packStall(course.stall))
    const raised = course.stall === stall ? undefined : course.stall
    if (raised) {
      const { kind, summary, cause, mend } = raised
      const [level, verdict] = QUIET_STALLS[kind] ?? ['warn', 'stalled']
      const details = { service: 'journal', mac, hostname, stall: kind }
      this.#bus.notice(level, `${verdict}: ${summary}. ${cause} ${mend}`, details)
    }
    if (course.handedOver && !handedOver)
      for (const observer of this.#observers) observer.onHandOver?.(entry)
    if (!raised && course.state === state) return
    for (const observer of this.#observers) observer.onTurn?.(entry, raised)
  }

  #sweep(): void {
    const now = Date.now()
    let downloading: ReadonlySet<string> | undefined
    let verdicts = 0
    for (const roster of [this.#known, this.#strangers]) {
      for (const entry of roster.overdue(now)) {
        const { course } = entry
        downloading ??= this.#around.downloading()
        if (entry.address !== undefined && downloading.has(entry.address)) continue
        const before = course.standing
        course.overdue(entry.traits.relay, () => this.#slipIn(entry.mac))
        this.#noteTurn(entry, before)
        this.#feed.touch(entry.mac)
        if (++verdicts >= VERDICTS_PER_SWEEP) break
      }
      this.#makeRoom(roster)
    }
  }

  #slipIn(mac: string): Told.Stall | undefined {
    const slip = nearMissOf(
      mac,
      (other) => this.#around.sourceOf(other),
      (other) => this.#entries.has(other),
    )
    return slip && mistypedMac(slip.neighbour, slip.source)
  }

  #describe(entry: Entry): Told.SeenMachine {
    return seenMachine(entry, this.#rosterFor(entry.mac) === this.#known)
  }

  #rosterFor(mac: string): Roster {
    return this.#around.sourceOf(mac) === undefined ? this.#strangers : this.#known
  }

  #admit(mac: string, now: number): Entry {
    const roster = this.#rosterFor(mac)
    const entry: Entry = {
      mac,
      firstSeen: now,
      course: new Course(mac, this.#around),
      traits: {},
      lastSeen: now,
      hostname: undefined,
      address: undefined,
      history: new History(roster.shelf),
      roster,
      older: undefined,
      newer: undefined,
    }
    this.#entries.set(mac, entry)
    roster.add(entry)
    return entry
  }

  /** Moves a machine that has gained or lost its record. */
  #refile(entry: Entry): void {
    const { mac, history, roster: from } = entry
    const to = this.#rosterFor(mac)
    if (to === from) return
    entry.history = history.copyTo(to.shelf)
    for (const line of from.logs.linesOf(mac)) to.logs.append(mac, line)
    history.discard()
    from.logs.forget(mac)
    from.remove(entry)
    to.add(entry)
  }

  #makeRoom(roster: Roster): void {
    for (let entry = roster.surplus; entry; entry = roster.surplus) {
      if (roster === this.#strangers && this.#rosterFor(entry.mac) === this.#known) {
        this.#refile(entry)
        continue
      }
      roster.remove(entry)
      roster.logs.forget(entry.mac)
      entry.history.discard()
      this.#entries.delete(entry.mac)
      this.#feed.touch(entry.mac)
    }
  }
}
