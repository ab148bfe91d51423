import type { EventBus } from '../events/bus.js'

/**
 * Each handler catches its own errors, and this catches what one has missed. Node would end the
 * process and every transfer in it, and whoever caused that could do so again after each restart.
 */
export function outliveEscapedErrors(bus: EventBus): void {
  // An unhandled rejection comes here too, unless Node is told only to warn of those.
  process.on('uncaughtException', (error: unknown) => {
    try {
      bus.fault('a fault that nothing caught', error)
    } catch {
      // Throwing here would end the process after all.
      console.error(error)
    }
  })
}
