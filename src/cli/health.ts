import { once } from 'node:events'
import { get, type IncomingMessage } from 'node:http'
import { text } from 'node:stream/consumers'
import { requireValid, type Configuration } from '../config/configuration.js'
import { quote, UserError } from '../config/errors.js'
import { listenersOf, type ListenAddress } from '../config/listeners.js'
import { messageOf } from '../events/bus.js'
import { ANY_ADDRESS } from '../net/ipv4.js'
import { readHttpListener } from './listeners-file.js'

const ANSWER_TIMEOUT_MS = 5000

/** `aglet health`: a container's health check. It throws unless the daemon on this host is ready. */
export async function health(configuration: Configuration): Promise<void> {
  const { address, port } = httpListener(configuration)
  const url = `http://${address === ANY_ADDRESS ? '127.0.0.1' : address}:${port}/readyz`
  const { status, body } = await ask(url)
  if (status === 503) throw new UserError(`The daemon is not ready. ${body}`)
  if (status !== 200 || body !== 'ok') {
    throw new UserError(
      `Something else answers at ${url} (${status} ${quote(body)}). Give the daemon's --http-port.`,
    )
  }
  console.log('ready')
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

/** `fetch` refuses some ports, such as 6000 and 10080. */
async function ask(url: string): Promise<{ status: number; body: string }> {
  const signal = AbortSignal.timeout(ANSWER_TIMEOUT_MS)
  try {
    const request = get(url, { signal, agent: false })
    const [response] = (await once(request, 'response')) as [IncomingMessage]
    request.on('error', () => undefined)
    return { status: response.statusCode ?? 0, body: (await text(response)).trim() }
  } catch (error) {
    const why = signal.aborted ? 'it timed out' : messageOf(error)
    throw new UserError(
      `No daemon answers at ${url} (${why}). Start it, or give its --http-port or its --config.`,
    )
  }
}
