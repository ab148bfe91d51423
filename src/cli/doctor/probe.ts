import { randomBytes } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Status } from '../../admin/api/schemas.js'
import { discoverPacket } from '../../admin/discover-packet.js'
import { CLIENTS } from '../../admin/explain/clients.js'
import { quote, UserError } from '../../config/errors.js'
import { describeInterfaces } from '../../config/listen-errors.js'
import { DHCP_SERVER_PORT } from '../../config/listeners.js'
import { decode, MalformedPacket } from '../../dhcp/codec.js'
import { BOOT_REPLY, CLIENT_PORT, Option } from '../../dhcp/constants.js'
import { understand } from '../../dhcp/request.js'
import { messageOf } from '../../events/bus.js'
import { ANY_ADDRESS, BROADCAST_ADDRESS, type Ipv4 } from '../../net/ipv4.js'
import { hostAddresses, isOwnAddress, linkIdentity } from '../../net/links.js'
import { colonHex } from '../../net/mac.js'
import { loadSharedPortDriver } from '../../net/udp-driver.js'
import type { Datagram, UdpDriver, UdpOptions } from '../../net/udp.js'
import { ok, warning, type Finding } from './check.js'

/** The wait after each DISCOVER. dnsmasq pings an address for 3 s before it offers it. */
const WAITS_MS = [1000, 1000, 3000]
const MAX_SERVERS = 16
const LOCALLY_ADMINISTERED = 0x02

interface Answerer {
  server: Ipv4
  /** Absent for a ProxyDHCP server. */
  offeredAddress: Ipv4 | undefined
  bootFile: string | undefined
}

export interface Probe {
  interface: string
  /** Without the daemon on this host. */
  servers: Answerer[]
  recommendedMode: 'reservation' | 'proxy'
}

/** Asks as PXE firmware would, so that boot servers answer too. It takes no offer. */
export async function probe(
  name: string,
  driver: UdpDriver,
  daemon: Status | undefined,
): Promise<Probe> {
  // Beside a lease server on this same host, ours is the one that offers no address.
  const isOurs = ({ offeredAddress }: Answerer, from: Ipv4): boolean =>
    daemon?.listeners.dhcp !== undefined &&
    isOwnAddress(from) &&
    (offeredAddress !== undefined) === (daemon.mode === 'reservation')
  const xid = randomBytes(4).readUInt32BE()
  const servers = new Map<string, Answerer>()
  const failures: unknown[] = []
  try {
    await discover(name, xid, driver, {
      onError: (error) => failures.push(error),
      onDatagram(datagram) {
        const offer = offerIn(datagram, xid)
        if (!offer || isOurs(offer, datagram.remoteAddress) || servers.size >= MAX_SERVERS) return
        servers.set(`${offer.server} ${offer.offeredAddress === undefined}`, offer)
      },
    })
  } catch (error) {
    failures.push(error)
  }
  if (failures.length > 0) throw probeFailure(name, failures[0])
  const found = [...servers.values()]
  const leases = found.some(({ offeredAddress }) => offeredAddress !== undefined)
  return { interface: name, servers: found, recommendedMode: leases ? 'proxy' : 'reservation' }
}

async function discover(
  name: string,
  xid: number,
  driver: UdpDriver,
  handlers: Pick<UdpOptions, 'onDatagram' | 'onError'>,
): Promise<void> {
  const at = { address: ANY_ADDRESS, port: CLIENT_PORT, interfaces: [name], broadcast: true }
  const socket = await driver.open({ ...at, ...handlers }).catch(async (error: unknown) => {
    if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw error
    // This host's own DHCP client holds the port.
    return (await loadSharedPortDriver()).open({ ...at, ...handlers })
  })
  // A switch that snoops drops a request which names another MAC than its frame does.
  const mac = linkIdentity(name)?.mac ?? colonHex(randomBytes(6).fill(LOCALLY_ADMINISTERED, 0, 1))
  const packet = discoverPacket({ mac, xid, options: CLIENTS.uefi.options })
  const addresses = hostAddresses().get(name) ?? []
  const path = {
    remoteAddress: BROADCAST_ADDRESS,
    remotePort: DHCP_SERVER_PORT,
    localAddress: addresses[0]?.address ?? ANY_ADDRESS,
    link: { name, index: 0, mtu: packet.length, addresses },
  }
  try {
    for (const wait of WAITS_MS) {
      socket.send(packet, path)
      await sleep(wait)
    }
  } finally {
    socket.close()
  }
}

function offerIn({ data, remoteAddress }: Datagram, xid: number): Answerer | undefined {
  try {
    const { message, type, serverId } = understand(decode(data))
    if (message.op !== BOOT_REPLY || message.xid !== xid || type !== 'OFFER') return undefined
    const inOption = message.options.get(Option.bootFile)?.toString().replace(/\0+$/, '')
    return {
      server: serverId ?? remoteAddress,
      offeredAddress: message.yiaddr === ANY_ADDRESS ? undefined : message.yiaddr,
      bootFile: inOption || message.file || undefined,
    }
  } catch (error) {
    if (error instanceof MalformedPacket) return undefined
    throw error
  }
}

function probeFailure(name: string, error: unknown): UserError {
  const { code } = error as NodeJS.ErrnoException
  const mend =
    code === 'EACCES' || code === 'EPERM'
      ? 'Run it as root, and let UDP port 67 out through the firewall.'
      : `Name an interface that is up: ${describeInterfaces()}.`
  return new UserError(`--probe: nothing was sent on ${quote(name)} (${messageOf(error)}). ${mend}`)
}

export function probeFindings(result: Probe, mode: string): Finding[] {
  const { interface: name, servers, recommendedMode } = result
  const findings = servers.map(({ server, offeredAddress, bootFile }) => {
    const boots = bootFile === undefined ? '' : ` the boot file ${quote(bootFile)}`
    const clash = 'Firmware may follow it and not Aglet: switch its network boot off.'
    if (offeredAddress === undefined)
      return warning(`${server} is another ProxyDHCP server${boots && `, with${boots}`}. ${clash}`)
    const seen = `${server} is another DHCP server: it offered ${offeredAddress}`
    return boots && mode !== 'off' ? warning(`${seen} and${boots}. ${clash}`) : ok(seen)
  })
  if (recommendedMode === 'proxy') {
    const advice = 'Use --dhcp-mode=proxy, or auto-proxy to boot unknown machines too.'
    const race = `Two servers would race to lease addresses on ${name}. ${advice}`
    const suits = mode === 'off' ? advice : `--dhcp-mode=${mode} suits ${name}`
    return [...findings, mode === 'reservation' ? warning(race) : ok(suits)]
  }
  const silence = `No other server offered an address on ${name}.`
  if (!hostAddresses().get(name)?.length) {
    const doubt = 'But without an IPv4 address there, the kernel may drop offers. Give it one.'
    return [...findings, warning(`${silence} ${doubt}`)]
  }
  return [
    ...findings,
    ok(`${silence} One that ignores strangers would not show.`),
    mode === 'reservation'
      ? ok(`--dhcp-mode=reservation suits ${name}`)
      : warning(`Machines on ${name} would get no address. Use --dhcp-mode=reservation.`),
  ]
}
