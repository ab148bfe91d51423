import { VERSION } from '../../config/version.js'
import { machineOf, type Lookup } from '../../hardware/store.js'
import type { Mac } from '../../net/mac.js'
import { poolUse } from '../../state/reports.js'
import type * as Journal from '../../telemetry/journal/types.js'
import type { AdminContext } from '../context.js'
import type { Boot, Machine, MachineHistory, Status, Step } from './schemas.js'

function iso(time: number): string {
  return new Date(time).toISOString()
}

export function statusOf(context: AdminContext): Status {
  const { site, store, state } = context.server
  return {
    version: VERSION,
    startedAt: iso(performance.timeOrigin),
    mode: site.listeners.dhcp ? site.settings['dhcp-mode'] : 'off',
    listeners: context.listening(),
    configurationError: context.configurationError(),
    store: store.status(),
    pools: poolUse(state.leases, site.networks),
  }
}

function stepView(step: Journal.Step): Step {
  return { ...step, time: iso(step.time) }
}

export function bootView(boot: Journal.Boot): Boot {
  return { ...boot, startedAt: iso(boot.startedAt), steps: boot.steps.map(stepView) }
}

/** The record's name comes first: it may be newer than the machine's last boot. */
export function seenView(seen: Journal.SeenMachine, { server }: AdminContext): Machine {
  return {
    ...seen,
    hostname: machineOf(server.store.machines.byMac(seen.mac))?.hostname ?? seen.hostname,
    firstSeen: iso(seen.firstSeen),
    lastSeen: iso(seen.lastSeen),
    lastStep: seen.lastStep && stepView(seen.lastStep),
  }
}

function unseenView(mac: Mac, lookup: Lookup): Machine {
  const record = machineOf(lookup)
  return {
    mac,
    hostname: record?.hostname,
    address: record?.ipAddress,
    known: lookup.status === 'found' || lookup.status === 'unusable',
    state: 'unseen',
  }
}

export function historyOf(mac: Mac, context: AdminContext): MachineHistory {
  const { journal, server } = context
  const seen = journal.machine(mac)
  return {
    machine: seen ? seenView(seen, context) : unseenView(mac, server.store.machines.byMac(mac)),
    boots: journal.boots(mac).map(bootView),
    logs: journal.logs(mac).map((line) => ({ ...line, time: iso(line.time) })),
  }
}

/** The machines seen, the latest first, and then the records whose machines have not been. */
export function* fleetOf(context: AdminContext, withUnseen: boolean): Generator<Machine> {
  const seen = context.journal.machines().sort((a, b) => b.lastSeen - a.lastSeen)
  for (const machine of seen) yield seenView(machine, context)
  if (!withUnseen) return
  const listed = new Set(seen.map(({ mac }) => mac))
  const { machines } = context.server.store
  for (const mac of machines.macs())
    if (!listed.has(mac)) yield unseenView(mac, machines.byMac(mac))
}
