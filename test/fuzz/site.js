import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { KNOWN_BINARIES } from '../../dist/assets/binary-names.js'
import { Boards } from '../../dist/boot/boards/seen.js'
import { loadConfiguration, requireValid } from '../../dist/config/configuration.js'
import { Monitoring } from '../../dist/daemon/monitoring.js'
import { openContext } from '../../dist/daemon/open-context.js'
import { EventBus } from '../../dist/events/bus.js'
import { PoolLeases } from '../../dist/state/pool-leases.js'
import { spokenFor } from '../../dist/state/pools.js'
import { RowCopy } from '../../dist/state/table.js'
import { lineOf } from '../../dist/telemetry/log-lines.js'
import { CONFIG, HARDWARE, LEASED, LEASED6, SERVER, SERVER6, STRANGER } from './seeds.js'

export const LINK = {
  name: 'lab0',
  index: 9,
  mtu: 1500,
  addresses: [{ address: SERVER, mask: '255.255.255.0' }],
  ipv6: [{ address: SERVER6, prefixLength: 64 }],
}

/** A table of leases with no disk behind it, in which the stranger has one of each family. */
function leaseTable() {
  const copy = new RowCopy()
  const holder = { id: STRANGER, mac: STRANGER }
  for (const address of [LEASED, LEASED6])
    copy.set(address, { address, network: 'lab', holder, expires: 4e12, declined: false })
  return {
    rows: () => copy.rows,
    listen: (listener) => copy.listeners.push(listener),
    async update(key, edit) {
      copy.set(key, edit(copy.rows.get(key)))
      return copy.rows.get(key)
    },
  }
}

/** The daemon without its sockets. Its events reach the log's wording, the journal and the metrics. */
export async function openSite(settings = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'aglet-fuzz-'))
  const config = join(folder, 'aglet.yaml')
  writeFileSync(config, JSON.stringify({ ...CONFIG, 'state-dir': 'state', ...settings }))
  writeFileSync(join(folder, 'hardware.yaml'), JSON.stringify(HARDWARE))
  const environment = { HOME: folder, AGLET_CONFIG: config }
  const configuration = requireValid(loadConfiguration({ flags: new Map(), environment }, config))
  const bus = new EventBus()
  const opened = await openContext(configuration, { bus, readOnly: true })
  opened.site.listeners6 = opened.site.listeners
  const downloads = () => ({ tftp: [], http: [] })
  const monitoring = new Monitoring(opened, { downloads, udpPorts: () => [] })
  const isSpokenFor = spokenFor(opened.site, opened.store)
  const binary = { bytes: Buffer.alloc(1300, '\n'), modified: new Date(0), patched: false }
  // The same small files on every machine, whichever binaries it has.
  const binaries = new Map(
    Object.entries(KNOWN_BINARIES).map(([name, { target }]) => [name, { ...binary, target }]),
  )

  let events = []
  let faults = []
  bus.fault = (_where, error) => faults.push(error)
  bus.subscribe((event) => events.push(event))
  return {
    folder,
    /** Runs `step` on a context that no earlier input has changed, and returns what was logged. */
    async observe(step, changes) {
      events = []
      faults = []
      const leases = new PoolLeases(leaseTable(), 'in-order')
      leases.exclude(isSpokenFor)
      const state = { leases, installedProfile: () => undefined }
      await step({ ...opened, state, binaries, boards: new Boards(), ...changes })
      bus.flush()
      if (faults.length > 0) throw faults[0]
      return events.map((event) => ({ reason: lineOf(event).message, ...event }).reason)
    },
    site: opened.site,
    async close() {
      await Promise.all([monitoring.stop(), opened.close()])
      rmSync(folder, { recursive: true })
    },
  }
}
