import { requireValid, type Configuration } from '../config/configuration.js'
import { UserError } from '../config/errors.js'
import { listenersOf, type ListenAddress } from '../config/listeners.js'
import { printable } from '../telemetry/terminal.js'
import { check } from './anycast/health.js'
import { readyzAt } from './anycast/options.js'
import { readHttpListener } from './listeners-file.js'

const ANSWER_TIMEOUT_MS = 5000

/** `aglet health`: a container's health check. It throws unless the daemon on this host is ready. */
export async function health(configuration: Configuration): Promise<void> {
  const url = readyzAt(httpListener(configuration))
  const found = await check(url, ANSWER_TIMEOUT_MS, new AbortController().signal)
  if (found.health === 'down') {
    throw new UserError(
      `No daemon is ready at ${url.href} (${printable(found.reason)}). Read its log, or give its --http-port or its --config.`,
    )
  }
  console.log(found.reason)
}

function httpListener(configuration: Configuration): ListenAddress {
  const file = configuration.values['listeners-file']
  // A daemon outlives a bad edit of its configuration, so that must not fail the check.
  const http =
    file === undefined ? listenersOf(requireValid(configuration)).http : readHttpListener(file)
  if (http) return http
  throw new UserError(
    'HTTP is off, so nothing answers /readyz. Set --http-ipxe-script-enabled, or turn the health check off.',
  )
}
