import { dump } from 'js-yaml'
import { networkOf, type Network } from '../config/networks.js'
import type { Ipv4 } from '../net/ipv4.js'
import type { Ipv6 } from '../net/ipv6.js'
import type { DiscoveredMachine } from './discovered-row.js'

export const RECORD_FORMS = ['smee', 'kubernetes'] as const
export type RecordForm = (typeof RECORD_FORMS)[number]

export interface RecordOptions {
  form: RecordForm
  networks: readonly Network[]
  /** For a Hardware object. Without one, kubectl chooses. */
  namespace?: string | undefined
}

/** Tinkerbell's words for the firmware that HookOS runs on. */
const PLATFORMS = new Map([
  ['x86_64', 'x86_64'],
  ['arm64', 'aarch64'],
])

/** A record that keeps the machine's pool addresses and lets it boot. Several may be joined as they are. */
export function pasteableRecord(
  machine: DiscoveredMachine,
  {
    ipAddress: address,
    ipv6Address,
  }: { ipAddress?: Ipv4 | undefined; ipv6Address?: Ipv6 | undefined },
  { form, networks, namespace }: RecordOptions,
): string {
  const { mac } = machine
  const hostname = `node-${mac.replaceAll(':', '')}`
  if (form === 'smee') {
    const record = { hostname, ipAddress: address, ipv6Address, netboot: { allowPxe: true } }
    return `${comment(machine)}'${mac}':\n${yaml(record).replace(/^(?=.)/gm, '  ')}`
  }
  // Tinkerbell's other programs know nothing of our networks, so the object says it all.
  const network = address === undefined ? undefined : networkOf(address, networks)
  // An entry there has room for one address, so a second entry holds the other.
  const [ip, otherIp] = [
    address && { address, netmask: network?.address.mask, gateway: network?.gateway },
    ipv6Address && { address: ipv6Address },
  ].filter(Boolean)
  const arch = PLATFORMS.get(machine.arch ?? '')
  const object = {
    apiVersion: 'tinkerbell.org/v1alpha1',
    kind: 'Hardware',
    metadata: { name: hostname, namespace },
    spec: {
      interfaces: [
        { dhcp: { mac, hostname, arch, ip }, netboot: { allowPXE: true } },
        ...(otherIp ? [{ dhcp: { mac, ip: otherIp } }] : []),
      ],
    },
  }
  return `---\n${comment(machine)}${yaml(object)}`
}

function yaml(value: object): string {
  // The detour through JSON drops what is undefined.
  return dump(JSON.parse(JSON.stringify(value)))
}

function comment(machine: DiscoveredMachine): string {
  const { manufacturer, product, firmware, serial, uuid, remoteId, circuitId } = machine
  const facts = [
    [manufacturer, product].filter(Boolean).join(' '),
    firmware,
    serial && `serial ${serial}`,
    uuid && `UUID ${uuid}`,
    remoteId && `switch ${remoteId}`,
    circuitId && `port ${circuitId}`,
  ].filter(Boolean)
  // The machine wrote these, and a line break would let it write its own record.
  const line = facts.join(', ').replace(/[\p{C}\p{Zl}\p{Zp}]/gu, ' ')
  return line === '' ? '' : `# ${line}\n`
}
