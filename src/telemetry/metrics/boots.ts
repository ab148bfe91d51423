import type { BootObserver, Journal } from '../journal/journal.js'
import type { Entry } from '../journal/roster.js'
import type { StepEvent } from '../journal/steps.js'
import {
  BOOT_STATES,
  STALL_KINDS,
  type BootState,
  type Stall,
  type StepName,
} from '../journal/types.js'
import { Counter, family, Histogram, type Sample } from './families.js'

const BOOT_BUCKETS = [0.5, 1, 2.5, 5, 10, 20, 30, 60, 120, 300]

/** Counts boots, as the journal sees them. */
export class BootMetrics implements BootObserver {
  readonly #journal: Journal
  readonly #boots = new Counter('aglet_boots_total', 'Network boots that Aglet answered.', [])
  readonly #stalls = new Counter('aglet_boot_stalls_total', 'Boots that stalled, by how.', ['kind'])
  readonly #durations = new Histogram(
    'aglet_boot_duration_seconds',
    "Time from a boot's first DHCP message until it had its kernel, or was sent on.",
    [],
    BOOT_BUCKETS,
  )

  constructor(journal: Journal) {
    this.#journal = journal
    this.#boots.of()
    this.#durations.of()
    for (const kind of STALL_KINDS) this.#stalls.of(kind)
    journal.observe(this)
  }

  onStep({ course }: Entry, event: StepEvent, _name: StepName, startsBoot: boolean): void {
    if (!startsBoot || !course.netboot || event.kind !== 'dhcp') return
    // A pool gives an address also to a stranger for which there is nothing to boot.
    if (event.reply && event.outcome !== 'unknown-machine') this.#boots.of().value++
  }

  onTurn(_machine: Entry, stall: Stall | undefined): void {
    if (stall) this.#stalls.of(stall.kind).value++
  }

  onHandOver({ course }: Entry): void {
    this.#durations.of().observe((course.lastStepAt - course.startedAt) / 1000)
  }

  text(): string {
    const counts = new Map<BootState, number>(BOOT_STATES.map((state) => [state, 0]))
    for (const { course } of this.#journal.entries())
      counts.set(course.state, (counts.get(course.state) ?? 0) + 1)
    const samples = [...counts].map(([state, count]): Sample => [{ state }, count])
    return (
      this.#boots.text() +
      this.#stalls.text() +
      this.#durations.text() +
      family(
        'aglet_machines',
        'gauge',
        'Machines in the journal, by the state of their last boot.',
        samples,
      )
    )
  }
}
