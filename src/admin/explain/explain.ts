import { text as readText } from 'node:stream/consumers'
import { Unavailable } from '../../assets/content.js'
import { boardObstacle } from '../../boot/boards/configs.js'
import { openPath } from '../../boot/boards/files.js'
import { decideForBoard } from '../../boot/boards/kernel.js'
import { REFUSED_FILE } from '../../boot/boot-file.js'
import type { ServerContext } from '../../boot/context.js'
import { decideBoot, needsFirmware, type BootDecision, type Client } from '../../boot/decision.js'
import { archOf, firmwareKindOf, type Board } from '../../boot/firmware.js'
import { withOrder } from '../../boot/locate.js'
import { machineScript } from '../../boot/machine-script.js'
import { scriptUrl } from '../../config/site.js'
import { servesDhcp6 } from '../../config/ipv6-plan.js'
import { describeMachine } from '../../hardware/describe.js'
import { machineOf, type Lookup } from '../../hardware/store.js'
import { isIpv6 } from '../../net/ipv6.js'
import type { Mac } from '../../net/mac.js'
import { nearMissOf } from '../../telemetry/journal/near-miss.js'
import type { DhcpAnswer, Explanation } from '../api/schemas.js'
import { bootView } from '../api/views.js'
import type { FirmwareName } from '../shared/firmware-names.js'
import { CLIENTS, firmwareNamed, likelyFirmware } from './clients.js'
import { dhcpAnswerTo, type Asker } from './dhcp-answer.js'
import { dhcp6AnswerTo } from './dhcp6-answer.js'
import { bootsByIpv6 } from './family.js'
import { findNamed, type Witnesses } from './find-named.js'
import { placeOf } from './place.js'
import { placeOf6 } from './place6.js'
import { rehearsalOf } from './rehearsal.js'

const MAX_NAMESAKES = 8

type Outcome = Pick<Explanation, 'decision' | 'script' | 'boardFiles'>

/** Plays the machine's boot against the code that would serve it, and changes nothing. */
export async function explain(
  name: string,
  wanted: FirmwareName | undefined,
  witnesses: Witnesses,
): Promise<Explanation> {
  const { server, journal } = witnesses
  const { mac, namesakes } = await findNamed(name, witnesses)
  const lookup = server.store.machines.byMac(mac)
  const record = machineOf(lookup)
  const seen = journal?.machine(mac)
  const firmware = wanted
    ? { name: wanted, chosenBy: 'request' as const }
    : likelyFirmware(seen, record)
  const [lastBoot] = journal?.boots(mac) ?? []
  const lastAddress = lastBoot?.steps.find((step) => step.address)?.address ?? seen?.address
  const overIpv6 = bootsByIpv6(server.site, { name, firmware: firmware.name, record, lastAddress })
  const reserved = overIpv6 ? record?.ipv6Address : record?.ipAddress
  const held = [seen?.address, lastAddress].find((one) => one && isIpv6(one) === overIpv6)
  const place = overIpv6
    ? placeOf6(server.site, reserved ?? held, seen)
    : placeOf(server.site, reserved, seen)
  const asker = { mac, uuid: seen?.uuid, place }
  const rehearsal = rehearsalOf(server)
  const { context } = rehearsal

  const dhcp = await playDhcp(firmware.name, asker, context)
  const address = reserved ?? dhcp[0]?.reply?.address ?? held
  // As the script's route does, a profile goes by a record's IPv4 address in either family.
  const outcome = await playBoot(firmware.name, asker, record?.ipAddress ?? address, context)
  const last = dhcp.at(-1)
  const asksToBoot = firmware.name !== 'none' && outcome.decision.action === 'netboot'
  if (asksToBoot && last && last.reply?.bootFile === undefined)
    outcome.decision.obstacle ??= last.reason
  const lastFile = last?.reply?.bootFile
  const passesScript = dhcp.length > 0 && lastFile !== scriptUrl(server.site, place.asked, mac)
  const notes = [
    namesakes.length > 0 &&
      `The name also belongs to ${namesakes.slice(0, MAX_NAMESAKES).join(', ')}.`,
    lookup.status === 'unknown' && nearMiss(mac, witnesses),
    servesDhcp6(server.site) &&
      (overIpv6 ? record?.ipAddress : record?.ipv6Address) !== undefined &&
      `This is its boot by ${overIpv6 ? 'DHCPv6' : 'DHCPv4'}. For the other, name it by its other address.`,
    place.isGuess && `This supposes that it asks on ${place.link.name}.`,
    outcome.script !== undefined &&
      passesScript &&
      'The script is served only to an iPXE that asks for it: DHCP gives this client the boot file shown above, if any.',
    rehearsal.usedStandInKey() &&
      'The signed URLs are stand-ins: the key that signs them is made at the first boot.',
  ].filter((note) => typeof note === 'string')
  return {
    mac,
    hostname: record?.hostname ?? seen?.hostname,
    address,
    record: recordView(lookup),
    firmware,
    dhcp,
    bootFile: dhcp[0]?.reply?.bootFile,
    ...outcome,
    notes,
    lastBoot: lastBoot && bootView(lastBoot),
  }
}

function recordView(lookup: Lookup): Explanation['record'] {
  if (lookup.status !== 'found') return { status: lookup.status, reason: lookup.reason }
  const { machine } = lookup
  return { status: 'found', source: machine.source, fields: { ...describeMachine(machine) } }
}

function nearMiss(mac: Mac, { server, journal }: Witnesses): string | undefined {
  const slip = nearMissOf(
    mac,
    (other) => machineOf(server.store.machines.byMac(other))?.source,
    (other) => journal?.machine(other) !== undefined,
  )
  return slip && `Its MAC is one digit off ${slip.neighbour}, whose record is at ${slip.source}.`
}

async function playDhcp(
  name: FirmwareName,
  asker: Asker,
  context: ServerContext,
): Promise<DhcpAnswer[]> {
  const overIpv6 = isIpv6(asker.place.asked)
  if (!overIpv6 && !context.site.listeners.dhcp) return []
  const answerTo = overIpv6 ? dhcp6AnswerTo : dhcpAnswerTo
  const { options, loaded } = CLIENTS[name]
  const first = await answerTo(options, asker, context)
  const file = first.reply?.bootFile
  const ownFile = machineOf(context.store.machines.byMac(asker.mac))?.bootFileName
  // DHCPv6 makes a URL of it.
  const isOwnFile = ownFile !== undefined && file?.endsWith(ownFile) === true
  if (!loaded || file === undefined || isOwnFile || file.endsWith(REFUSED_FILE)) return [first]
  return [first, await answerTo(loaded, asker, context)]
}

async function playBoot(
  name: FirmwareName,
  asker: Asker,
  address: string | undefined,
  context: ServerContext,
): Promise<Outcome> {
  const { mac, uuid, place } = asker
  const { site, store } = context
  const firmware = firmwareNamed(name)
  const lookup = await withOrder(context, { mac, lookup: store.machines.byMac(mac) }, 'boot')
  const plain: Client = { mac, address: address ?? place.relay ?? place.asked }
  const described: Client = firmware
    ? { ...plain, arch: archOf(firmware), firmware: firmwareKindOf(firmware), uuid }
    : plain

  if (firmware?.board) {
    const { board } = firmware
    await context.boards.remember(mac, { ...board, uuid })
    const decision = decideForBoard(lookup, described, context)
    const obstacle =
      decision.action === 'netboot' ? boardObstacle(board.kind, decision, site) : undefined
    const { files, fault } = await boardFilesOf(board, asker, described, context)
    return { decision: decisionView(decision, obstacle ?? fault), boardFiles: files }
  }
  // The script's route has iPXE describe a known machine only where that matters.
  const isAsked = lookup.status === 'unknown' || needsFirmware(lookup, plain, site)
  const client = isAsked ? described : plain
  const decision = decideBoot(lookup, client, context)
  const script =
    decision.action === 'ignore' ? undefined : machineScript(decision, client, place.asked, context)
  return {
    decision: decisionView(decision, script?.obstacle),
    script: site.settings['http-ipxe-script-enabled'] ? script?.text : undefined,
    boardFiles: [],
  }
}

function decisionView(decision: BootDecision, obstacle: string | undefined): Outcome['decision'] {
  const profile = decision.action === 'netboot' ? decision.profile?.name : undefined
  return { action: decision.action, profile, obstacle, reason: decision.reason }
}

async function boardFilesOf(
  { kind }: Board,
  { mac, place: { asked } }: Asker,
  { address: client = '' }: Client,
  context: ServerContext,
): Promise<{ files: Explanation['boardFiles']; fault?: string }> {
  const folder = mac.replaceAll(':', '-')
  const paths =
    kind === 'u-boot'
      ? [`pxelinux.cfg/01-${folder}`]
      : [`${folder}/config.txt`, `${folder}/cmdline.txt`]
  const files: Explanation['boardFiles'] = []
  try {
    for (const path of paths) {
      const { content } = await openPath(context, { path, client, asked, trusted: true })
      if (!content) continue
      const text = await readText(content.stream()).finally(() => content.close())
      files.push({ name: path.replace(`${folder}/`, ''), text })
    }
    return { files }
  } catch (error) {
    if (!(error instanceof Unavailable)) throw error
    return { files, fault: error.message }
  }
}
