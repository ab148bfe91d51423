import * as z from 'zod'
import { BOOT_STATES, STALL_KINDS } from '../../telemetry/journal/types.js'
import { FIRMWARE_NAMES } from '../shared/firmware-names.js'

// The API's answers. Their types and the OpenAPI document both come from here.

export const NAMED_SCHEMAS = z.registry<{ id: string }>()

function named<Shape extends z.ZodRawShape>(id: string, shape: Shape): z.ZodObject<Shape> {
  const schema = z.object(shape)
  NAMED_SCHEMAS.add(schema, { id })
  return schema
}

const text = z.string()
const maybeText = text.optional()
const time = text.meta({ format: 'date-time' })
const count = z.number()

export const MACHINE_STATES = [...BOOT_STATES, 'unseen'] as const
export type MachineState = (typeof MACHINE_STATES)[number]

const stall = named('Stall', {
  kind: z.enum(STALL_KINDS),
  summary: text.describe('What was seen.'),
  cause: text.describe('Its likely cause.'),
  mend: text,
})

const step = named('Step', {
  time,
  durationMs: count,
  protocol: text.describe('Such as dhcp, tftp, http or syslog.'),
  name: text.describe('Such as discover, request, loader, script, kernel, initrd, report or log.'),
  summary: text,
  reason: maybeText.describe('Why Aglet answered as it did.'),
  failed: z.boolean(),
  count: count.describe('How many times in a row it happened.'),
  address: maybeText,
})

const boot = named('Boot', {
  startedAt: time,
  durationMs: count,
  firmware: maybeText,
  state: z.enum(BOOT_STATES),
  stall: stall.optional(),
  truncated: z.boolean().describe('Whether its first steps have made room for later ones.'),
  steps: z.array(step).describe('Oldest first.'),
})

/** What a machine, or its relay, said of it. */
const traits = {
  firmware: maybeText,
  arch: maybeText,
  uuid: maybeText,
  interface: maybeText,
  relay: maybeText,
  circuitId: maybeText,
  remoteId: maybeText,
  serial: maybeText,
  manufacturer: maybeText,
  product: maybeText,
}

const machine = named('Machine', {
  mac: text,
  hostname: maybeText,
  address: maybeText,
  known: z.boolean().describe('Whether the store has a record for it.'),
  state: z.enum(MACHINE_STATES).describe('Of its last boot.'),
  firstSeen: time.optional(),
  lastSeen: time.optional(),
  stall: stall.optional(),
  lastStep: step.optional(),
  ...traits,
})

const logLine = named('LogLine', { time, severity: text, appName: maybeText, text })

const pool = named('Pool', { network: text, family: count, size: count, used: count })

export const status = named('Status', {
  version: text,
  startedAt: time,
  mode: text.describe('The DHCP mode.'),
  listeners: z
    .record(text, text)
    .describe('Address and port, by service. Over IPv6 its name ends in 6.'),
  configurationError: maybeText.describe(
    'The first error in the configuration files, while their last good version stays in service.',
  ),
  store: z.object({
    kind: text,
    state: z.enum(['loading', 'current', 'stale']),
    records: count,
    badRecords: count.optional(),
    reason: maybeText.describe('Why it is loading or stale.'),
  }),
  pools: z.array(pool),
})

export const machineList = named('MachineList', { machines: z.array(machine) })

export const machineHistory = named('MachineHistory', {
  machine,
  boots: z.array(boot).describe('Newest first.'),
  logs: z.array(logLine).describe('Oldest first.'),
})

export const machineChanges = named('MachineChanges', {
  changed: z.array(machine),
  forgotten: z.array(text).describe('The MACs of machines that have left the journal.'),
})

const dhcpAnswer = named('DhcpAnswer', {
  family: count.describe('4 for DHCPv4, 6 for DHCPv6.'),
  client: text.describe('The program that asks.'),
  outcome: text,
  reason: text,
  reply: z
    .object({
      type: text,
      address: maybeText,
      nextServer: maybeText,
      bootFile: maybeText,
      options: z.array(z.object({ code: count, name: maybeText, value: text })),
    })
    .optional(),
})

export const explanation = named('Explanation', {
  mac: text,
  hostname: maybeText,
  address: maybeText,
  record: z.object({
    status: z.enum(['found', 'unknown', 'unusable', 'unavailable']),
    source: maybeText.describe('A file and line, or a Kubernetes object.'),
    reason: maybeText,
    fields: z.record(text, z.unknown()).optional().describe('With what its network adds.'),
  }),
  firmware: z.object({
    name: z.enum(FIRMWARE_NAMES),
    chosenBy: z.enum(['request', 'last-boot', 'record', 'default']),
  }),
  decision: z.object({
    action: z.enum(['netboot', 'local-disk', 'ignore']),
    profile: maybeText,
    obstacle: maybeText.describe('Why the boot cannot succeed.'),
    reason: text,
  }),
  dhcp: z
    .array(dhcpAnswer)
    .describe("To the firmware's DISCOVER or SOLICIT, then to that of its iPXE."),
  bootFile: maybeText.describe('What the firmware is told to load.'),
  script: maybeText.describe('Its auto.ipxe.'),
  boardFiles: z
    .array(z.object({ name: text, text }))
    .describe('What U-Boot or a Raspberry Pi gets in place of a script.'),
  notes: z.array(text),
  lastBoot: boot.optional(),
})

const discovered = named('DiscoveredMachine', {
  mac: text,
  ipAddress: maybeText,
  ...traits,
  firstSeen: time,
  lastSeen: time,
  record: text.describe('YAML that is ready to paste.'),
})
export const discoveredList = named('DiscoveredList', { machines: z.array(discovered) })

const lease = named('Lease', {
  address: text,
  network: text,
  status: z.enum(['leased', 'declined']),
  holder: text,
  mac: maybeText,
  hostname: maybeText,
  expires: time.nullable(),
})
export const leaseList = named('LeaseList', { leases: z.array(lease) })

export const failure = named('Failure', { error: text })

export type Stall = z.infer<typeof stall>
export type Step = z.infer<typeof step>
export type Boot = z.infer<typeof boot>
export type Machine = z.infer<typeof machine>
export type LogLine = z.infer<typeof logLine>
export type Pool = z.infer<typeof pool>
export type Status = z.infer<typeof status>
export type MachineList = z.infer<typeof machineList>
export type MachineHistory = z.infer<typeof machineHistory>
export type MachineChanges = z.infer<typeof machineChanges>
export type DhcpAnswer = z.infer<typeof dhcpAnswer>
export type Explanation = z.infer<typeof explanation>
export type Discovered = z.infer<typeof discovered>
export type DiscoveredList = z.infer<typeof discoveredList>
export type Lease = z.infer<typeof lease>
export type LeaseList = z.infer<typeof leaseList>
