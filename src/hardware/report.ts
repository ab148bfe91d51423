import { describeProblem, isError, parsePlace, type Problem } from '../config/problems.js'
import type { SitePlan } from '../config/site.js'
import type { EventBus } from '../events/bus.js'
import type { Clash } from './machine-index.js'
import { faultsGained } from './site-faults.js'
import type { HardwareStore } from './store.js'

/** A fault in a file that was made by a program tends to repeat in every record. */
const MAX_REPORTED = 100

export function reportProblems(problems: readonly Problem[], bus: EventBus): void {
  const errorsFirst = [
    ...problems.filter(isError),
    ...problems.filter((problem) => !isError(problem)),
  ]
  for (const problem of errorsFirst.slice(0, MAX_REPORTED)) {
    const { file, line, field } = problem
    bus.notice(isError(problem) ? 'error' : 'warn', describeProblem(problem), { file, line, field })
  }
  if (problems.length > MAX_REPORTED) {
    bus.notice(
      'warn',
      `${problems.length - MAX_REPORTED} more problems are not shown. "aglet check" lists them all.`,
    )
  }
}

/** No store reads its records again when the configuration changes, so none would tell of these. */
export function reportFaultsGained(
  { store, site, bus }: { store: HardwareStore; site: SitePlan; bus: EventBus },
  former: SitePlan,
): void {
  faultsGained(store.asWritten ?? store.machines, former, { ...site }).then(
    (problems) => reportProblems(problems, bus),
    (error: unknown) => bus.fault('checking the records against the configuration', error),
  )
}

export function clashProblem({ record, field, message }: Clash): Problem {
  return { severity: 'error', ...parsePlace(record.source), field, message }
}
