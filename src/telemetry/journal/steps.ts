import { withoutCredentials } from '../../config/secrets.js'
import type { DhcpEvent, HttpEvent, ReportEvent, TftpEvent } from '../../events/events.js'
import type { Row } from './history.js'
import { clip } from './text-pool.js'
import type { Step, StepName } from './types.js'

export type StepEvent = DhcpEvent | TftpEvent | HttpEvent | ReportEvent

const MAX_NAME = 200
const MAX_REASON = 400
const SEPARATOR = '\u0000'
/** Stands for the machine's own MAC, so that a whole fleet shares one text. */
const OWN_MAC = '\u0001'
// eslint-disable-next-line no-control-regex -- the two marks above
const MARKS = /[\u0000\u0001]/g

/** With tracing on, a loader's name ends in a W3C traceparent. */
const TRACE_SUFFIX = /-(00-[0-9a-f]{32}-[0-9a-f]{16}-[0-9a-f]{2})(?=\xff*$)/i
const LOADER = /\.(efi|k*pxe|lkrn|0)\xff*$/i

export function traceparentIn(file: string): string | undefined {
  return TRACE_SUFFIX.exec(file)?.[1]?.toLowerCase()
}

export function bootFileShown(name: string): string {
  return withoutCredentials(name).replace(TRACE_SUFFIX, '').replace(/\?.*/s, '')
}

/** A query may hold a token, and so may the signed folder of a profile's file. */
export function fileOf(event: TftpEvent | HttpEvent): string {
  // iPXE escapes the colons of its MAC.
  const path =
    event.kind === 'tftp' ? event.file : event.uri.replace(/\?.*/s, '').replace(/%3a/gi, ':')
  const signed = event.kind === 'http' && event.route === 'file'
  const shown = signed ? (event.role ?? 'a signed file') : path.replace(TRACE_SUFFIX, '')
  return clip(shown, MAX_NAME).replace(MARKS, '?')
}

export function nameOf(event: StepEvent): StepName {
  switch (event.kind) {
    case 'dhcp':
      if (event.request === 'DISCOVER' || event.request === 'SOLICIT') return 'discover'
      return event.request === 'REQUEST' ? 'request' : 'dhcp'
    case 'tftp':
      return LOADER.test(fileOf(event)) ? 'loader' : 'file'
    case 'http':
      if (event.route === 'script' || event.route === 'metadata') return event.route
      if (event.route === 'binary') return LOADER.test(fileOf(event)) ? 'loader' : 'file'
      if (event.role === 'kernel') return 'kernel'
      return event.role?.startsWith('initrd') ? 'initrd' : 'file'
    case 'report':
      return 'report'
  }
}

export function hasFailed(event: StepEvent): boolean {
  switch (event.kind) {
    case 'dhcp':
      return !['answered', 'released', 'other-replica', 'ignored'].includes(event.outcome)
    case 'tftp':
      return event.outcome !== 'sent' && event.outcome !== 'probed'
    case 'http':
      return event.status >= 400 || event.deadEnd || event.cutShort === true
    case 'report':
      return event.state === 'failed'
  }
}

export function durationOf(event: StepEvent): number {
  if (event.kind === 'http') return event.durationMs
  return event.kind === 'tftp' ? (event.transfer?.durationMs ?? 0) : 0
}

export function addressOf(event: StepEvent): string | undefined {
  return event.kind === 'dhcp' ? event.ipAddress : event.client
}

export function summaryOf(event: StepEvent): string {
  switch (event.kind) {
    case 'dhcp': {
      const { request, reply } = event
      if (!reply) return `${request} not answered`
      const file = reply.bootFileName
      if (file === undefined) return `${request} answered with ${reply.type}`
      return `${request} answered with ${reply.type}, boot file ${bootFileShown(file)}`
    }
    case 'tftp': {
      const { outcome, transfer } = event
      if (outcome === 'probed') return `asked for the size of ${fileOf(event)}`
      if (outcome !== 'sent' || !transfer) return `did not get ${fileOf(event)}`
      return `got ${fileOf(event)}, ${transfer.bytes} bytes in blocks of ${transfer.blockSize}`
    }
    case 'http':
      // cloud-init asks for dozens of paths, which as one repeated step push out no others.
      if (event.route === 'metadata') return 'read its metadata'
      return `${event.method} ${fileOf(event)} ${event.status}`
    case 'report':
      return `reported ${clip(event.state, MAX_NAME).replace(MARKS, '?')}`
  }
}

export function reasonOf(event: StepEvent): string | undefined {
  if (event.kind === 'http' && event.route === 'metadata' && !hasFailed(event)) return undefined
  const reason = event.kind === 'report' ? event.message : event.reason
  return reason === undefined ? undefined : clip(reason, MAX_REASON)
}

const lastPacked = new Map<string, { event: DhcpEvent; mac: string; text: string }>()

/** All of a step that machines have in common, as one text. */
export function packStep(event: StepEvent, name: StepName, mac: string): string {
  if (event.kind !== 'dhcp') return pack(event, name, mac)
  // In a crowd one answer is like the last, and comparing is far cheaper than building and hashing.
  const last = lastPacked.get(name)
  if (last && isAlike(event, last.event) && (last.mac === mac || !last.text.includes(OWN_MAC)))
    return last.text
  const text = pack(event, name, mac)
  lastPacked.set(name, { event, mac, text })
  return text
}

function isAlike(one: DhcpEvent, other: DhcpEvent): boolean {
  return (
    one.reply?.bootFileName === other.reply?.bootFileName &&
    one.reply?.type === other.reply?.type &&
    one.request === other.request &&
    one.outcome === other.outcome &&
    one.firmware === other.firmware &&
    one.reason === other.reason
  )
}

function pack(event: StepEvent, name: StepName, mac: string): string {
  const protocol = event.kind === 'report' ? 'http' : event.kind
  const failed = hasFailed(event) ? 'failed' : ''
  const firmware = event.kind === 'dhcp' ? (event.firmware ?? '') : ''
  const summary = summaryOf(event).replace(mac, OWN_MAC)
  return `${protocol}\0${name}\0${failed}\0${firmware}\0${summary}\0${reasonOf(event) ?? ''}`
}

export function unpackStep(row: Row, mac: string): Step {
  const [protocol, name, failed, , summary = '', ...reason] = row.text.split(SEPARATOR)
  return {
    time: row.time,
    durationMs: row.durationMs,
    protocol: protocol as Step['protocol'],
    name: name as StepName,
    summary: summary.replace(OWN_MAC, mac),
    reason: reason.join(SEPARATOR) || undefined,
    failed: failed !== '',
    count: row.count,
    address: row.address,
  }
}

export function firmwareIn(row: Row): string | undefined {
  return row.text.split(SEPARATOR)[3] || undefined
}
