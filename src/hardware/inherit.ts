import { networkOf, strayGateway, type Network } from '../config/networks.js'
import type { Machine } from './machine.js'
import { byAnyAddress } from './slaac.js'
import type { HardwareStore, Lookup, Machines } from './store.js'

/** Fills in what the record leaves out from the network that holds its address. */
export function inherit(machine: Machine, networks: readonly Network[]): Machine {
  const { ipAddress } = machine
  const network = ipAddress === undefined ? undefined : networkOf(ipAddress, networks)
  if (ipAddress === undefined || !network) return machine
  const subnetMask = machine.subnetMask ?? network.address.mask
  const { gateway } = network
  const reachable =
    gateway !== undefined &&
    strayGateway(gateway, { address: ipAddress, mask: subnetMask }) === undefined
  const own = machine.dhcpOptions ?? []
  const shared = network.dhcpOptions?.filter(
    ({ option }) => !own.some((mine) => mine.option === option),
  )
  return {
    ...machine,
    subnetMask,
    defaultGateway: machine.defaultGateway ?? (reachable ? gateway : undefined),
    nameServers: machine.nameServers ?? network.nameServers,
    ntpServers: machine.ntpServers ?? network.ntpServers,
    domainName: machine.domainName ?? network.domainName,
    domainSearch: machine.domainSearch ?? network.domainSearch,
    leaseTime: machine.leaseTime || network.leaseTime,
    routes: machine.routes ?? network.routes,
    dhcpOptions: shared ? [...shared, ...own] : machine.dhcpOptions,
  }
}

const heirs = new WeakMap<readonly Network[], WeakMap<Machine, Machine>>()

/** Copying a record costs more than the rest of a lookup. A reload brings new objects, so none goes stale. */
function inheritOnce(machine: Machine, networks: readonly Network[]): Machine {
  const known = heirs.get(networks) ?? new WeakMap<Machine, Machine>()
  heirs.set(networks, known)
  const heir = known.get(machine) ?? inherit(machine, networks)
  known.set(machine, heir)
  return heir
}

export function completed(lookup: Lookup, networks: readonly Network[]): Lookup {
  if (lookup.status !== 'found') return lookup
  const machine = networks.length === 0 ? lookup.machine : inheritOnce(lookup.machine, networks)
  if (machine.ipAddress !== undefined && machine.subnetMask === undefined) {
    return {
      status: 'unusable',
      reason: `its record at ${machine.source} has no subnet mask, and no network holds ${machine.ipAddress}`,
    }
  }
  return machine === lookup.machine ? lookup : { status: 'found', machine }
}

/** Inherits at each lookup, so a change of the networks needs no reload of any store. */
export function withNetworks(
  store: HardwareStore,
  networks: () => readonly Network[],
): HardwareStore {
  const machines: Machines = {
    byMac: (mac) => completed(store.machines.byMac(mac), networks()),
    byAddress: (address) =>
      completed(byAnyAddress(address, store.machines, networks()), networks()),
    byUuid: (uuid) => completed(store.machines.byUuid(uuid), networks()),
    byClientId: (clientId) => completed(store.machines.byClientId(clientId), networks()),
    macs: () => store.machines.macs(),
  }
  return {
    machines,
    get asWritten() {
      return store.machines
    },
    status: () => store.status(),
    reload: () => store.reload?.(),
    close: () => store.close(),
  }
}
