import { closeSync, openSync } from 'node:fs'
import { devNull } from 'node:os'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { discoverPacket } from '../admin/discover-packet.js'
import { CLIENTS } from '../admin/explain/clients.js'
import { rehearsalOf } from '../admin/explain/rehearsal.js'
import type { ServerContext } from '../boot/context.js'
import { clientRate } from '../dhcp/client-rate.js'
import { CLIENT_PORT, MessageType, Option } from '../dhcp/constants.js'
import { serveDhcp } from '../dhcp/server.js'
import { machineOf, type Machines } from '../hardware/store.js'
import { ANY_ADDRESS, ipv4Bytes, ipv4FromNumber, ipv4ToNumber, type Ipv4 } from '../net/ipv4.js'
import { ETHERNET_MTU } from '../net/links.js'
import type { Mac } from '../net/mac.js'
import type { Datagram, UdpDriver, UdpSocket } from '../net/udp.js'
import { startLogging } from '../telemetry/log.js'
import { Monitoring } from './monitoring.js'

const PLAYED_MACHINES = 400
/** Each has a new log and journal, or V8 would compile for the only ones that it had met. */
const PASSES = 8
const LOG_FLUSH_MS = 100
/** If most events outlived a collection, V8 would make all later ones in the old generation. */
const EVENTS_IN_A_TURN = 32

const NOWHERE: UdpSocket = {
  port: 0,
  receiveBufferBytes: 0,
  send: () => undefined,
  close: () => undefined,
}

/**
 * Plays the DHCP of some of the store's machines, to a log, a journal and a socket that lead
 * nowhere. After a power cut a whole hall asks at once, and code that V8 has not compiled yet is
 * five times slower. The records are real because V8 compiles for the shapes that it has seen.
 */
export async function warmUp(real: ServerContext, driver: UdpDriver): Promise<void> {
  const boots = playedMachines(real.store.machines).map(bootOf)
  const inWaves = (boots[0] ?? []).flatMap((_, step) => boots.flatMap((boot) => boot[step] ?? []))
  const socket = await socketToNowhere(driver)
  const output = openSync(devNull, 'w')
  for (let pass = 0; pass < PASSES; pass++)
    await play(pass % 2 === 0 ? inWaves : boots.flat(), real, socket, output)
  closeSync(output)
}

/** On no interface, the native driver gives its real class, with nothing to send on or to close. */
async function socketToNowhere(driver: UdpDriver): Promise<UdpSocket> {
  if (driver.name !== 'native') return NOWHERE
  const ignore = (): void => undefined
  return driver.open({
    address: ANY_ADDRESS,
    port: 0,
    interfaces: [],
    onDatagram: ignore,
    onError: ignore,
  })
}

async function play(
  datagrams: Datagram[],
  real: ServerContext,
  socket: UdpSocket,
  output: number,
): Promise<void> {
  const { context } = rehearsalOf(real)
  const log = startLogging(context.bus, context.site.settings, output)
  const monitor = new Monitoring(context, {
    downloads: () => ({ tftp: [], http: [] }),
    udpPorts: () => [],
  })
  const played = { ...context, booter: undefined, monitor }
  const isWithinRate = clientRate(played)
  // The daemon's first lines have such details.
  context.bus.notice('info', 'playing', { listeners: {}, records: datagrams.length })
  for (const [index, datagram] of datagrams.entries()) {
    if (isWithinRate(datagram.data)) void serveDhcp('dhcp', played, datagram, socket)
    if (index % EVENTS_IN_A_TURN === 0) context.bus.flush()
  }
  await nextTurn()
  await Promise.all([monitor.stop(), log.flushed(LOG_FLUSH_MS)])
}

interface Played {
  mac: Mac
  address: Ipv4
  mask: Ipv4
}

function playedMachines(machines: Machines): Played[] {
  const played: Played[] = []
  let looked = 0
  for (const mac of machines.macs()) {
    if (++looked > PLAYED_MACHINES) break
    const { ipAddress: address, subnetMask: mask } = machineOf(machines.byMac(mac)) ?? {}
    if (address !== undefined && mask !== undefined) played.push({ mac, address, mask })
  }
  return played
}

/** The firmware's exchange and then iPXE's. Every other machine is behind a relay. */
function bootOf({ mac, address, mask }: Played, index: number): Datagram[] {
  const server = ipv4FromNumber((ipv4ToNumber(address) & ipv4ToNumber(mask)) + 1)
  const relay = index % 2 === 0 ? server : undefined
  const link = {
    name: 'played',
    index: 0,
    mtu: ETHERNET_MTU,
    addresses: [{ address: server, mask }],
  }
  return [CLIENTS.uefi, CLIENTS.ipxe].flatMap(({ options: identity }) => {
    const discover = new Map(identity).set(
      Option.parameterRequests,
      Buffer.of(Option.subnetMask, Option.router, Option.bootFile),
    )
    const request = new Map(discover)
      .set(Option.messageType, Buffer.of(MessageType.REQUEST))
      .set(Option.serverId, ipv4Bytes(server))
      .set(Option.requestedAddress, ipv4Bytes(address))
    return [discover, request].map((options) => ({
      data: discoverPacket({ mac, options, relay, xid: 0xffffffff - index }),
      remoteAddress: relay ?? ANY_ADDRESS,
      remotePort: CLIENT_PORT,
      localAddress: server,
      link,
      broadcast: relay === undefined,
    }))
  })
}
