import type { Machine, MachineList, MachineState, Status } from '../admin/api/schemas.js'
import { eventsIn } from '../admin/shared/events.js'
import {
  ago,
  clockTime,
  counted,
  newsOf,
  refusalText,
  roughDuration,
  STATES,
  storeText,
} from '../admin/shared/words.js'
import { requireValid, type Configuration } from '../config/configuration.js'
import { UserError } from '../config/errors.js'
import { oneOf } from '../config/values.js'
import { printable } from '../telemetry/terminal.js'
import { AdminClient } from './admin-client.js'
import { reading } from './arguments.js'
import { line, printSections, STATE_STYLES, table, type Cell } from './layout.js'
import { printJson } from './print-json.js'

export interface StatusOptions {
  follow?: boolean
  only?: string
  all?: boolean
  json?: boolean
}

const ROWS_ON_A_TERMINAL = 40
const STATE_WIDTH = Math.max(...STATES.map((state) => state.length))
const NAME_WIDTH = 14

/** `aglet status` */
export async function showStatus(
  configuration: Configuration,
  options: StatusOptions,
): Promise<void> {
  const only = options.only === undefined ? undefined : readState(options.only)
  const client = new AdminClient(requireValid(configuration).values)
  // The stream opens first, so that nothing is lost between the list and the changes.
  const stream = options.follow ? await client.open('/events') : undefined
  const status = await client.get<Status>('/status')
  const { machines } = await client.get<MachineList>(`/machines${only ? `?state=${only}` : ''}`)
  if (!options.json) {
    const limit = process.stdout.isTTY && !options.all ? ROWS_ON_A_TERMINAL : Infinity
    printSections([statusLines(status, client.url), machineLines(machines, only, limit)])
  } else if (stream) {
    printEvent('status', status)
    for (const machine of machines) printEvent('machine', machine)
  } else printJson({ ...status, machines })
  if (!stream) return

  // A reader such as `head` has had enough.
  process.stdout.once('error', () => process.exit())
  if (!options.json) console.log(`\n${line(['dim', 'Following. Ctrl-C ends it.'])}`)
  await follow(stream, status, only, options.json === true)
  throw new UserError(`The daemon at ${client.url} has stopped, or has ended the stream.`)
}

function readState(text: string): MachineState {
  return reading('--only', () => oneOf(...STATES)(text))
}

function printEvent(event: 'status' | 'machine', data: object): void {
  console.log(printable(JSON.stringify({ event, ...data })))
}

async function follow(
  stream: Response,
  first: Status,
  only: MachineState | undefined,
  json: boolean,
): Promise<void> {
  let status = first
  const printed = new Map<string, string>()
  try {
    for await (const { name, data } of eventsIn(stream)) {
      if (name === 'status') {
        const differs = (a: object, b: object): boolean => JSON.stringify(a) !== JSON.stringify(b)
        if (json && differs(data, status)) printEvent('status', data)
        else {
          const now: Cell = ['dim', clockTime(new Date().toISOString())]
          if (differs(data.store, status.store))
            console.log(line(now, 'store', storeCell(data.store)))
          if (data.configurationError !== status.configurationError)
            console.log(line(now, 'config', configurationCell(data)))
        }
        status = data
        continue
      }
      for (const mac of data.forgotten) printed.delete(mac)
      for (const machine of data.changed) {
        // A syslog line changes the time at which a machine was last seen, and nothing else.
        const news = [machine.state, machine.lastStep?.time, newsOf(machine)].join()
        if (printed.get(machine.mac) === news) continue
        printed.set(machine.mac, news)
        if (only && machine.state !== only) continue
        if (json) printEvent('machine', machine)
        else console.log(changeLine(machine))
      }
    }
  } catch (error) {
    // This is how fetch reports a connection that was cut.
    if (!(error instanceof TypeError)) throw error
  }
}

function storeCell(store: Status['store']): Cell {
  const isWell = store.state === 'current' && !store.badRecords
  return [isWell ? 'green' : 'yellow', [storeText(store), store.reason].filter(Boolean).join(': ')]
}

function configurationCell({ configurationError }: Status): Cell {
  return configurationError === undefined
    ? ['green', 'reloaded']
    : ['red', refusalText(configurationError)]
}

function statusLines(status: Status, url: string): string[] {
  const { version, startedAt, mode, listeners, store, pools } = status
  const uptime = roughDuration(Date.now() - Date.parse(startedAt))
  const hasIpv6 = pools.some(({ family }) => family === 6)
  const rows: [string, Cell][] = [
    ...Object.entries(listeners),
    ['store', storeCell(store)],
    ...pools.map(({ network, family, used, size }): [string, Cell] => [
      'pool',
      [
        used >= size ? 'red' : undefined,
        `${network}${hasIpv6 ? ` (IPv${family})` : ''}: ${used} of ${size} in use`,
      ],
    ]),
  ]
  if (status.configurationError !== undefined) rows.push(['config', configurationCell(status)])
  return [
    line(['bold', `Aglet ${version}`], `up ${uptime}, DHCP mode ${mode}`, ['dim', url]),
    ...table(
      rows.map(([label, value]) => [['dim', label], value]),
      '  ',
    ),
  ]
}

function nameCell({ hostname, known }: Machine, width = 0): Cell {
  return known ? (hostname ?? '-').padEnd(width) : ['yellow', '(no record)'.padEnd(width)]
}

function machineLines(
  machines: Machine[],
  only: MachineState | undefined,
  limit: number,
): string[] {
  if (machines.length === 0) {
    const advice = 'Power one on; if it does not appear, run "aglet doctor".'
    return [
      only ? `No machine is in the state ${only}.` : `No machine has been seen yet. ${advice}`,
    ]
  }
  const tally = STATES.map((state): Cell => {
    const { length } = machines.filter((machine) => machine.state === state)
    return [STATE_STYLES[state], length > 0 ? `${length} ${state}` : undefined]
  })
  const isStalled = ({ state }: Machine): number => Number(state === 'stalled')
  const rows = machines
    .toSorted((a, b) => isStalled(b) - isStalled(a))
    .slice(0, limit)
    .map((machine): Cell[] => [
      nameCell(machine),
      machine.mac,
      machine.address ?? '-',
      [STATE_STYLES[machine.state], machine.state],
      ['dim', machine.lastSeen ? ago(machine.lastSeen) : '-'],
      newsOf(machine),
    ])
  const titles = ['NAME', 'MAC', 'ADDRESS', 'STATE', 'SEEN', 'LAST STEP']
  const stalled = machines.find(isStalled)
  const hints = [
    machines.length > limit && `--all lists ${machines.length - limit} more.`,
    stalled && `"aglet explain ${stalled.mac}" says how to mend its boot.`,
  ].filter(Boolean)
  return [
    line(['bold', counted(machines.length, 'machine')], ...tally),
    ...table([titles.map((title): Cell => ['dim', title]), ...rows]),
    ...(hints.length > 0 ? ['', line(['dim', hints.join(' ')])] : []),
  ]
}

function changeLine(machine: Machine): string {
  const { state, mac, lastSeen } = machine
  // A stall is noticed a while after the machine was last seen.
  const time = state === 'stalled' || !lastSeen ? new Date().toISOString() : lastSeen
  return line(
    ['dim', clockTime(time)],
    nameCell(machine, NAME_WIDTH),
    mac,
    [STATE_STYLES[state], state.padEnd(STATE_WIDTH)],
    newsOf(machine),
  )
}
