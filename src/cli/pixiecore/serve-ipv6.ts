import { setTimeout as sleep } from 'node:timers/promises'
import { Answering } from '../../boot/answering.js'
import { loadConfiguration, requireValid, type Sources } from '../../config/configuration.js'
import { explainListenError } from '../../config/listen-errors.js'
import { VERSION } from '../../config/version.js'
import { SOCKET_BUFFER_BYTES } from '../../daemon/announce.js'
import { dhcp6Socket } from '../../dhcp6/listen.js'
import { urlPolicy } from '../../dhcp6/url-policy.js'
import { EventBus } from '../../events/bus.js'
import { reportProblems } from '../../hardware/report.js'
import { isOwnAddress } from '../../net/links.js'
import { loadUdpDriver } from '../../net/udp-driver.js'
import { openState } from '../../state/open.js'
import { startLogging } from '../../telemetry/log.js'
import { LOG_FLUSH_MS } from '../serve.js'
import { nextStopSignal } from '../stop-signal.js'
import type { FlagText } from './flags.js'
import { apiUrls } from './ipv6-api.js'
import { fixedUrls, readIpv6Flags } from './ipv6-flags.js'

/** Enough for a lease to be stored. An API that is slower does not hold up the stop. */
const LAST_ANSWERS_MS = 1000

/** `aglet bootipv6` and `aglet ipv6api`: DHCPv6 alone, until a signal stops it. */
export async function serveIpv6(
  command: 'bootipv6' | 'ipv6api',
  flags: FlagText,
  sources: Sources,
): Promise<void> {
  const stopping = new AbortController()
  const chooseUrl = command === 'bootipv6' ? fixedUrls(flags) : apiUrls(flags, stopping.signal)
  const { interfaceName, ...service } = readIpv6Flags(flags)
  const configuration = requireValid(loadConfiguration(sources))
  const { values: settings, problems } = configuration
  const bus = new EventBus()
  const log = startLogging(bus, settings)
  reportProblems(problems, bus)
  warnOfShortage(bus)
  const stopSignal = nextStopSignal()
  const state = await openState(configuration, bus)
  try {
    const { leases } = state
    leases.exclude((address) => isOwnAddress(address) || service.nameServers.includes(address))
    const policy = urlPolicy({ ...service, chooseUrl })
    const answering = new Answering()
    const options = dhcp6Socket({ policy, leases, bus }, settings, [interfaceName], answering)
    const { driver } = await loadUdpDriver(settings['native-sockets'])
    const socket = await driver
      .open({ ...options, bufferBytes: SOCKET_BUFFER_BYTES })
      .catch((error: unknown) => {
        throw explainListenError('dhcp6', options, error)
      })
    const dhcp6 = `[${service.server}]:${socket.port}`
    bus.notice('info', `Aglet ${VERSION} is ready on ${interfaceName}: dhcp6 ${dhcp6}`, {
      listeners6: { dhcp6 },
      sockets: driver.name,
    })
    bus.notice('info', `stopping on ${await stopSignal}`)
    await answering.stop(sleep(LAST_ANSWERS_MS, undefined, { ref: false }))
    socket.close()
  } finally {
    stopping.abort()
    await state.close()
    await log.flushed(LOG_FLUSH_MS)
  }
}

/** Says once why machines get no address. */
function warnOfShortage(bus: EventBus): void {
  let told: string | undefined
  bus.subscribe((event) => {
    if (event.kind !== 'dhcp' || event.outcome !== 'no-address' || event.reason === told) return
    told = event.reason
    bus.notice('warn', told)
  })
}
