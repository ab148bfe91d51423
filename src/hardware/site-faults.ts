import { networkOf6 } from '../config/ipv6.js'
import { strayGateway, type Network } from '../config/networks.js'
import { parsePlace, type Problem } from '../config/problems.js'
import { noSuchProfile } from '../config/profiles/link-profiles.js'
import type { SitePlan } from '../config/site.js'
import { isHostOf } from '../net/ipv4.js'
import { inherit } from './inherit.js'
import type { Machine } from './machine.js'
import { portFaults } from './ports/check.js'
import { ownPorts, recordsOf } from './ports/siblings.js'
import { machineOf, type Machines } from './store.js'
import { inSlices } from './stores/in-slices.js'

// These faults depend on the configuration, which may change, so their records are kept.

type SiteFault = Pick<Problem, 'severity' | 'message'> & { field: string }

const error = (field: string, text: string): SiteFault => ({
  severity: 'error',
  field,
  message: `${text}.`,
})

export function networkFaults(machine: Machine, networks: readonly Network[]): SiteFault[] {
  const faults: SiteFault[] = []
  if (machine.ipv6Address !== undefined && !networkOf6(machine.ipv6Address, networks)) {
    const message = `no network holds ${machine.ipv6Address}, so it is not leased. Give a network that ipv6.address.`
    faults.push({ severity: 'warning', field: 'ipv6Address', message })
  }
  const heir = inherit(machine, networks)
  faults.push(...subnetFaults(heir))
  for (const fault of portFaults(heir, networks)) faults.push(error('ports', fault))
  return faults
}

function subnetFaults({
  ipAddress: address,
  subnetMask: mask,
  defaultGateway,
}: Machine): SiteFault[] {
  if (address === undefined) return []
  if (mask === undefined) {
    const mend = `Add one, write it as ${address}/24, or configure its network`
    return [error('ipAddress', `${address} has no subnet mask. ${mend}`)]
  }
  const faults: SiteFault[] = []
  if (!isHostOf({ address, mask })) {
    const text = `${address} is the first or last address of its subnet, which no host may have. Choose another`
    faults.push(error('ipAddress', text))
  }
  const stray =
    defaultGateway === undefined ? undefined : strayGateway(defaultGateway, { address, mask })
  if (stray !== undefined) faults.push(error('defaultGateway', stray))
  return faults
}

/** What is wrong with the profile that a record names, for that machine. */
export function profileFaults(
  machine: Machine,
  machines: Machines,
  { networks, profiles }: SitePlan,
): SiteFault[] {
  const field = 'netboot.profile'
  const name = machine.netboot?.profile
  if (name === undefined) return []
  const profile = profiles.byName.get(name)
  if (!profile) {
    // With no profile at all, the configuration may just not have been given.
    const severity = profiles.byName.size > 0 ? 'error' : 'warning'
    return [{ severity, field, message: `${noSuchProfile(name, profiles)}.` }]
  }
  if (!profile.ports || ownPorts(recordsOf(machine, machines))) return []
  return portFaults({ ...inherit(machine, networks), ports: profile.ports }, networks).map(
    (fault) => error(field, `the ports of ${name} do not fit this machine: ${fault}`),
  )
}

export function asProblem({ source }: Machine, fault: SiteFault): Problem {
  return { ...parsePlace(source), ...fault }
}

/** The faults that records have gained by a change of the configuration. `machines` have not inherited. */
export async function faultsGained(
  machines: Machines,
  before: SitePlan,
  after: SitePlan,
): Promise<Problem[]> {
  const faultsIn = (plan: SitePlan, machine: Machine): SiteFault[] => [
    ...networkFaults(machine, plan.networks),
    ...profileFaults(machine, machines, plan),
  ]
  const problems: Problem[] = []
  await inSlices(machines.macs(), (mac) => {
    const machine = machineOf(machines.byMac(mac))
    if (!machine) return
    for (const fault of faultsIn(after, machine)) {
      if (!faultsIn(before, machine).some(({ message }) => message === fault.message))
        problems.push(asProblem(machine, fault))
    }
  })
  return problems
}
