import { KNOWN_BINARIES } from '../../src/assets/binary-names.ts'
import { SignedNames } from '../../src/assets/signed-names.ts'
import { Boards } from '../../src/boot/boards/seen.ts'
import { BootedProfiles } from '../../src/boot/machine-profile.ts'
import { readConfigFile } from '../../src/config/config-file.ts'
import { resolveSettings } from '../../src/config/layers.ts'
import { listenersOf } from '../../src/config/listeners.ts'
import { linkProfiles } from '../../src/config/profiles/link-profiles.ts'
import { serveDhcp } from '../../src/dhcp/server.ts'
import { EventBus } from '../../src/events/bus.ts'
import { readHardware } from '../../src/hardware/formats/read-hardware.ts'
import { MachineIndex } from '../../src/hardware/machine-index.ts'
import { dhcpPacket, parseDhcp } from './dhcp-packets.js'

export const MAC = '52:54:00:00:00:01'
export const SERVER = '192.0.2.1'
export const NODE = {
  ipAddress: '192.0.2.10',
  subnetMask: '255.255.255.0',
  netboot: { allowPxe: true },
}
export const LINK = {
  name: 'lab0',
  index: 9,
  mtu: 1500,
  addresses: [{ address: SERVER, mask: '255.255.255.0' }],
}

export function resolve(flags = {}) {
  const given = Object.entries(flags).map(([name, value]) => [
    name,
    { text: String(value), origin: `--${name}` },
  ])
  return resolveSettings([new Map(given)])
}

export function read(hardware, file = 'hardware.yaml', networks = []) {
  const isText = typeof hardware === 'string' || Buffer.isBuffer(hardware)
  return readHardware(
    Buffer.from(isText ? hardware : JSON.stringify(hardware, null, 1)),
    file,
    networks,
  )
}

/** The networks and profiles of a configuration, given as text or as an object, and its problems. */
export function readSite(config = {}, file = '/site/aglet.yaml') {
  const text = typeof config === 'string' ? config : JSON.stringify(config, null, 1)
  const { networks, profiles, problems } = readConfigFile(Buffer.from(text), file)
  return { networks, profiles: linkProfiles(profiles, networks, problems), problems }
}

/** What a server is given, with no socket or disk behind it. `events` collects what it emits. */
export function contextWith({
  flags,
  record,
  hardware = { [MAC]: { ...NODE, ...record } },
  machines,
  config,
  marks = {},
  without = [],
  shipped = false,
} = {}) {
  const resolved = resolve(flags)
  const index = new MachineIndex()
  for (const stored of read(hardware).records) index.add(stored)
  const binaries = Object.entries(KNOWN_BINARIES)
    .filter(([name]) => !without.includes(name))
    .map(([name, { target }]) => [
      name,
      {
        target,
        bytes: Buffer.from(name),
        modified: new Date(1e12),
        patched: false,
        knownToHaveHttps: shipped,
      },
    ])
  const { networks, profiles } = readSite(config)
  const signingKey = () => Buffer.alloc(32, 1)
  const state = {
    signingKey,
    existingSigningKey: signingKey,
    installedProfile: (mac) => marks[mac],
    leases: { byAddress: () => undefined, ofHolder: () => [] },
  }
  const bus = new EventBus()
  const events = []
  bus.subscribe((event) => events.push(event))
  return {
    site: {
      settings: resolved.values,
      networks,
      profiles,
      listeners: listenersOf(resolved),
      publicAddress: resolved.values['public-ipv4'],
    },
    store: {
      machines: machines ?? index,
      status: () => ({ kind: 'test', state: 'current', records: index.size }),
    },
    binaries: new Map(binaries),
    state,
    names: new SignedNames(state),
    boards: new Boards(),
    booted: new BootedProfiles(),
    files: { openAsset: async () => undefined },
    bus,
    events,
    identify: (_address, mac) => ({ mac }),
  }
}

/** Hands one packet to the DHCP server. Returns the reply, where it went, and the event. */
export function exchange(packet, { service = 'dhcp', arrival, ...setup } = {}) {
  const context = contextWith(setup)
  const data = Buffer.isBuffer(packet) ? packet : dhcpPacket({ mac: MAC, ...packet })
  const from = packet.giaddr
    ? { remoteAddress: packet.giaddr, remotePort: 67, broadcast: false }
    : { remoteAddress: packet.ciaddr ?? '0.0.0.0', remotePort: 68, broadcast: true }
  const result = {}
  const send = (bytes, path) => {
    Object.assign(result, {
      reply: parseDhcp(bytes),
      to: `${path.remoteAddress}:${path.remotePort}`,
      path,
    })
  }
  serveDhcp(
    service,
    context,
    { data, localAddress: SERVER, link: LINK, ...from, ...arrival },
    { send },
  )
  context.bus.flush()
  return { ...result, event: context.events.at(-1) }
}
