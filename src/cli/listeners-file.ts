import { readFileSync, rmSync, writeFileSync } from 'node:fs'
import { UserError } from '../config/errors.js'
import type { ListenAddress, Listeners } from '../config/listeners.js'
import { messageOf, type EventBus } from '../events/bus.js'

/** Leaves the addresses that the daemon really has, whichever flag, file or command chose them. */
export function writeListeners(
  path: string | undefined,
  listeners: Listeners,
  bus: EventBus,
): void {
  if (path === undefined) return
  try {
    // The folder may be open to all, so a link that is planted there must not be followed.
    rmSync(path, { force: true })
    writeFileSync(path, `${JSON.stringify(listeners)}\n`, { flag: 'wx' })
  } catch (error) {
    bus.notice(
      'warn',
      `"aglet health" will not find this daemon (${messageOf(error)}). Name a file that this user can write with --listeners-file.`,
    )
  }
}

/** Where the daemon that wrote the file serves HTTP, if it does. */
export function readHttpListener(path: string): ListenAddress | undefined {
  try {
    return (JSON.parse(readFileSync(path, 'utf8')) as Listeners).http
  } catch (error) {
    const why = error instanceof SyntaxError ? 'it is not JSON' : messageOf(error)
    throw new UserError(
      `No daemon has left its addresses in ${path} (${why}). Wait for it to start, or give its --listeners-file.`,
    )
  }
}
