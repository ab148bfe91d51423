import { isIPv6 } from 'node:net'
import { foldKey } from '../../config/nearest.js'
import { isDeviceName } from '../../config/ports.js'
import type { Problem } from '../../config/problems.js'
import {
  isEmpty,
  memberOf,
  textOf,
  treeOf,
  type Entry,
  type List,
  type Tree,
} from '../../config/tree.js'
import { parseMac } from '../../net/mac.js'
import type { Draft } from '../read-record.js'
import { OPEN, Translation, UNUSED, type Table } from './translate.js'

// What Tinkerbell's Hardware object and Boots' JSON record have in common, which is nearly all.

const INTERFACE: Table = {
  dhcp: {
    mac: 'mac',
    ip: {
      address: 'ipAddress',
      netmask: 'subnetMask',
      gateway: 'defaultGateway',
      family: UNUSED,
      address_family: UNUSED,
      public: UNUSED,
      management: UNUSED,
    },
    hostname: 'hostname',
    lease_time: 'leaseTime',
    name_servers: 'nameServers',
    time_servers: 'ntpServers',
    domain_name: 'domainName',
    classless_static_routes: 'routes',
    tftp_server_name: 'tftpServerName',
    boot_file_name: 'bootFileName',
    vlan_id: 'vlanID',
    arch: 'arch',
    uefi: UNUSED,
    iface_name: UNUSED,
  },
  disableDhcp: 'disabled',
  netboot: {
    allowPXE: 'netboot.allowPxe',
    allowWorkflow: UNUSED,
    ipxe: {
      url: 'netboot.ipxeScriptUrl',
      contents: 'netboot.ipxeScript',
      binary: 'netboot.ipxeBinary',
    },
    osie: {
      baseURL: 'netboot.osie.baseUrl',
      kernel: 'netboot.osie.kernel',
      initrd: 'netboot.osie.initrd',
      kernelParams: 'netboot.kernelArgs',
    },
    pxelinux: { config: 'netboot.pxelinuxConfig' },
    rpi: 'netboot.rpi',
  },
  isoboot: { sourceISO: 'netboot.sourceIso' },
}

const OPERATING_SYSTEM: Table = {
  slug: 'operatingSystem.slug',
  distro: 'operatingSystem.distro',
  version: 'operatingSystem.version',
  image_tag: 'operatingSystem.imageTag',
  installer: 'operatingSystem.installer',
  installer_data: 'operatingSystem.installerData',
  ...OPEN,
}

/** The `instance…` fields are not native. `machineWide` turns them into those that are. */
export const METADATA: Table = {
  facility: {
    facility_code: 'netboot.facility',
    plan_slug: 'metadata.plan',
    plan_version_slug: UNUSED,
  },
  instance: {
    id: 'metadata.instanceId',
    hostname: 'metadata.hostname',
    tags: 'metadata.tags',
    ssh_keys: 'metadata.sshKeys',
    ips: 'metadata.ips',
    ip_addresses: 'metadata.ips',
    storage: 'metadata.storage',
    operating_system: OPERATING_SYSTEM,
    operating_system_version: OPERATING_SYSTEM,
    userdata: 'instanceUserData',
    ipxe_script_url: 'instanceScriptUrl',
    rescue: 'instanceRescue',
    ...OPEN,
  },
  ...OPEN,
}

const ROUTE_KEYS = new Map([
  ['destinationdescriptor', 'destination'],
  ['router', 'gateway'],
])

/** The fields that belong to one address family, its address first. */
const FAMILY_FIELDS = [
  ['ipAddress', 'subnetMask', 'defaultGateway', 'nameServers', 'ntpServers', 'routes'],
  ['ipv6Address'],
] as const

export interface Hardware {
  file: string
  interfaces: Tree | undefined
  interfacesLabel: string
  /** The fields that all its interfaces share. */
  shared: Translation
}

/** One draft for each MAC that has DHCP settings. */
export function interfaceDrafts(
  { file, interfaces, interfacesLabel, shared }: Hardware,
  problems: Problem[],
): Draft[] {
  if (!interfaces || isEmpty(interfaces)) return []
  if (interfaces.kind !== 'list') {
    problems.push({
      severity: 'error',
      file,
      line: interfaces.line,
      field: interfacesLabel,
      message: 'it must be a list. Start each entry with "- ".',
    })
    return []
  }
  machineWide(shared)
  shared.set('interfaces', nicsOf(interfaces, interfacesLabel))
  const nics = new Map<string, { fields: Translation; line: number; label: string }>()
  for (const [index, item] of interfaces.items.entries()) {
    const { line } = item
    const label = `${interfacesLabel}[${index}]`
    const fields = new Translation(file, problems).read(item, INTERFACE, label)
    const dhcp = memberOf(item, 'dhcp')
    if (!dhcp || isEmpty(dhcp)) continue
    if (isIPv6(fields.text('ipAddress') ?? '')) {
      fields.set('ipv6Address', fields.take('ipAddress'))
      // Routers advertise these.
      for (const path of ['subnetMask', 'defaultGateway']) fields.take(path)
    }
    const mac = parseMac(fields.text('mac') ?? '') ?? label
    const earlier = nics.get(mac)?.fields
    if (!earlier) nics.set(mac, { fields, line, label })
    else if (!addOtherFamily(earlier, fields)) {
      const message = `an earlier interface has the MAC ${mac} too, so this one is ignored.`
      problems.push({ severity: 'warning', file, line, field: label, message })
    }
  }
  return [...nics.values()].map(({ fields, line, label }) => {
    fields.set('routes', nativeRoutes(fields.take('routes')))
    // Smee puts the domain in the search list too.
    fields.set('domainSearch', fields.get('domainName'))
    fields.fillFrom(shared)
    return fields.draft(line, `${label}.dhcp.mac`)
  })
}

/** An entry has room for one address, so a dual-stack NIC has two. Only the first says what it boots. */
function addOtherFamily(first: Translation, later: Translation): boolean {
  const paths = FAMILY_FIELDS.find(([address]) => later.get(address) && !first.get(address))
  if (!paths || !FAMILY_FIELDS.some(([address]) => first.get(address))) return false
  for (const path of paths) first.set(path, later.get(path))
  return true
}

function machineWide(shared: Translation): void {
  shared.set('userData', shared.take('instanceUserData'))
  const scriptUrl = shared.take('instanceScriptUrl')
  if (shared.text('operatingSystem.slug') === 'custom_ipxe')
    shared.set('netboot.ipxeScriptUrl', scriptUrl)
  // Boots passes over the installer of a machine that is to be rescued.
  if (shared.text('instanceRescue') === 'true') shared.take('operatingSystem.installer')
  shared.take('instanceRescue')
}

/** Each interface becomes a record, and this list keeps them one machine. A bad entry costs only its own. */
function nicsOf({ items, line }: List, label: string): Entry | undefined {
  const listed = items.flatMap((item) => {
    const dhcp = memberOf(item, 'dhcp')
    const mac = parseMac(textOf(memberOf(dhcp, 'mac')) ?? '')
    const name = textOf(memberOf(dhcp, 'iface_name')) ?? ''
    return mac === undefined ? [] : { mac, name: isDeviceName(name) ? name : undefined }
  })
  const nics = listed.filter((nic) => listed.find(({ mac }) => mac === nic.mac) === nic)
  if (nics.length < 2 && nics[0]?.name === undefined) return undefined
  return { key: 'interfaces', line, label, value: treeOf(nics, line) }
}

function nativeRoutes(routes: Entry | undefined): Entry | undefined {
  if (routes?.value.kind !== 'list') return routes
  const items = routes.value.items.map((route, index): Tree => {
    if (route.kind !== 'mapping') return route
    const entries = route.entries.map((entry) => ({
      ...entry,
      key: ROUTE_KEYS.get(foldKey(entry.key)) ?? entry.key,
      label: `${routes.label ?? ''}[${index}].${entry.key}`,
    }))
    return { ...route, entries }
  })
  return { ...routes, value: { ...routes.value, items } }
}
