import { setTimeout as sleep } from 'node:timers/promises'
import { loadConfiguration, requireValid, type Sources } from '../config/configuration.js'
import { describeProblem, isError } from '../config/problems.js'
import { watchConfiguration, type Reloaded } from '../config/reload.js'
import { Daemon } from '../daemon.js'
import { outliveEscapedErrors } from '../daemon/escaped-errors.js'
import { limitHeapGrowth } from '../daemon/heap-growth.js'
import { EventBus, messageOf } from '../events/bus.js'
import type { Booter } from '../hardware/booters/booter.js'
import { reportProblems } from '../hardware/report.js'
import { startLogging } from '../telemetry/log.js'
import { ProgressLine } from '../telemetry/progress.js'
import { writeListeners } from './listeners-file.js'
import { nextStopSignal } from './stop-signal.js'

export const LOG_FLUSH_MS = 1000

/** `aglet`: runs the daemon until a signal stops it. */
export async function serve(sources: Sources, booter?: Booter): Promise<void> {
  const initial = requireValid(loadConfiguration(sources))
  const bus = new EventBus()
  const progress = new ProgressLine(process.stdout)
  if (process.stdout.isTTY) bus.subscribe(() => progress.clear())
  const log = startLogging(bus, initial.values)
  reportProblems(initial.problems, bus)
  // Without a handler, SIGHUP would end a daemon that is still loading.
  let reload = (): void => undefined
  process.on('SIGHUP', () => reload())
  try {
    const stopSignal = nextStopSignal()
    const daemon = await Daemon.start(initial, {
      bus,
      booter,
      onProgress: (update) => progress.update(update),
    })
    writeListeners(initial.values['listeners-file'], daemon.site.listeners, bus)
    outliveEscapedErrors(bus)
    limitHeapGrowth()
    const watch = watchConfiguration({
      sources,
      initial,
      site: daemon.site,
      onReload: (result) => {
        const error = result.problems.find(isError)
        daemon.configurationError = error && describeProblem(error)
        reportReload(result, bus)
        if (result.former) daemon.recheckRecords(result.former)
        daemon
          .followNetworks()
          .catch((error: unknown) => bus.notice('error', `${messageOf(error)} Then restart Aglet.`))
      },
      onError: (error) => bus.fault('reloading the configuration', error),
    })
    reload = () => {
      watch.force()
      daemon.reloadStore()
    }
    const signal = await stopSignal
    const secondSignal = nextStopSignal()
    const { 'drain-time': drainMs, 'shutdown-timeout': limitMs } = initial.values
    const waitAtMost = (ms: number): Promise<unknown> =>
      Promise.race([sleep(ms, undefined, { ref: false }), secondSignal])
    // Ctrl-C comes from someone who is waiting.
    if (signal === 'SIGTERM' && drainMs > 0) {
      daemon.drain()
      bus.notice('info', `draining on ${signal}: unready, but serving for ${drainMs / 1000} s more`)
      await waitAtMost(drainMs)
    }
    bus.notice('info', `stopping on ${signal}: running transfers may finish`)
    watch.close()
    await daemon.stop(waitAtMost(limitMs))
    bus.notice('info', 'stopped')
  } finally {
    await log.flushed(LOG_FLUSH_MS)
  }
  // An export to a collector that hangs cannot be cancelled, and would keep the process alive.
  setTimeout(() => process.exit()).unref()
}

function reportReload({ problems, needRestart }: Reloaded, bus: EventBus): void {
  reportProblems(problems, bus)
  if (problems.some(isError)) bus.notice('warn', 'the last good configuration stays in service')
  else bus.notice('info', 'reloaded the configuration')
  if (needRestart.length > 0)
    bus.notice('warn', `restart Aglet to apply: ${needRestart.join(', ')}`)
}
