import { withoutCredentials } from '../config/secrets.js'
import type {
  BootEvent,
  DhcpEvent,
  DhcpOutcome,
  HttpEvent,
  Level,
  ReportEvent,
  SyslogEvent,
  TftpEvent,
  TftpOutcome,
} from '../events/events.js'
import { rememberingLast } from '../events/remembering-last.js'

export interface LogLine {
  message: string
  /** Smee's field names, where it has the field. */
  fields: Record<string, unknown>
}

const DHCP_LEVELS: Record<DhcpOutcome, Level> = {
  answered: 'info',
  refused: 'warn',
  released: 'info',
  declined: 'warn',
  'other-server': 'info',
  'other-replica': 'info',
  'unknown-machine': 'info',
  'unusable-record': 'warn',
  'wrong-link': 'warn',
  // A notice says it once.
  'no-address': 'debug',
  unbootable: 'warn',
  ignored: 'debug',
}

const TFTP_LEVELS: Record<TftpOutcome, Level> = {
  sent: 'info',
  probed: 'debug',
  // Firmware probes for files that it can do without.
  'not-found': 'info',
  refused: 'warn',
  aborted: 'warn',
  'timed-out': 'warn',
}

export function levelOf(event: BootEvent): Level {
  switch (event.kind) {
    case 'dhcp':
      // On a shared network every laptop is an unknown machine. Only one that asks to boot is news.
      if (event.outcome === 'unknown-machine' && event.firmware === undefined) return 'debug'
      return DHCP_LEVELS[event.outcome]
    case 'tftp':
      return TFTP_LEVELS[event.outcome]
    case 'http':
      if (event.route === 'health') return 'debug'
      return event.route === 'script' && (event.status >= 400 || event.deadEnd) ? 'warn' : 'info'
    case 'syslog':
      return event.message.severity === 'DEBUG' ? 'debug' : 'info'
    case 'report':
      return event.state === 'failed' ? 'warn' : 'info'
    case 'identity':
      return 'debug'
    case 'notice':
      return event.level
  }
}

export function lineOf(event: BootEvent): LogLine {
  switch (event.kind) {
    case 'dhcp':
      return dhcpLine(event)
    case 'tftp':
      return tftpLine(event)
    case 'http':
      return httpLine(event)
    case 'syslog':
      return syslogLine(event)
    case 'report':
      return reportLine(event)
    case 'identity': {
      const { mac, hostname, serial, manufacturer, product } = event
      return {
        message: 'iPXE described the machine',
        fields: { service: 'http', mac, hostname, serial, manufacturer, product },
      }
    }
    case 'notice':
      return { message: event.message, fields: event.details ?? {} }
  }
}

const dhcpMessage = (protocol: string) =>
  rememberingLast(
    (request: string, reply: string | undefined, reason: string) =>
      `${protocol} ${request} ${reply ? `answered with ${reply}` : 'not answered'}: ${reason}`,
  )
const [dhcp4Message, dhcp6Message] = [dhcpMessage('DHCP'), dhcpMessage('DHCPv6')]

function dhcpLine(event: DhcpEvent): LogLine {
  const { reply } = event
  return {
    message: (event.family ? dhcp6Message : dhcp4Message)(event.request, reply?.type, event.reason),
    fields: {
      service: event.family ? 'dhcp6' : 'dhcp',
      outcome: event.outcome,
      mac: event.mac,
      hostname: event.hostname,
      duid: event.duid,
      xid: xidText(event.xid),
      interface: event.interface,
      request: event.request,
      firmware: event.firmware,
      relay: event.relay,
      type: reply?.type,
      ipAddress: event.ipAddress,
      destination: reply?.destination,
      bootFileName: reply?.bootFileName && withoutCredentials(reply.bootFileName),
      nextServer: reply?.nextServer,
    },
  }
}

const digit = (bits: number): number => '0123456789abcdef'.charCodeAt(bits & 15)

/** `toString(16)` takes a slow path for a number of 32 bits. */
function xidText(xid: number): string {
  // prettier-ignore
  return '0x' + String.fromCharCode(
    digit(xid >>> 28), digit(xid >>> 24), digit(xid >>> 20), digit(xid >>> 16),
    digit(xid >>> 12), digit(xid >>> 8), digit(xid >>> 4), digit(xid),
  )
}

function tftpLine({ outcome, reason, mac, hostname, client, file, transfer }: TftpEvent): LogLine {
  const { durationMs, ...counts } = transfer ?? {}
  return {
    message: outcome === 'sent' ? `TFTP sent ${file}` : `TFTP did not send ${file}: ${reason}`,
    fields: {
      service: 'tftp',
      outcome,
      mac,
      hostname,
      client,
      file,
      ...counts,
      duration: seconds(durationMs),
    },
  }
}

function httpLine({
  method,
  uri,
  client,
  status,
  durationMs,
  reason,
  mac,
  hostname,
}: HttpEvent): LogLine {
  return {
    message: `HTTP ${method} ${uri} ${status}${reason === undefined ? '' : `: ${reason}`}`,
    fields: {
      service: 'http',
      mac,
      hostname,
      method,
      uri,
      client,
      status,
      duration: seconds(durationMs),
    },
  }
}

function reportLine({ mac, hostname, client, state, code, message }: ReportEvent): LogLine {
  return {
    message: `the machine reports ${state}${message === undefined ? '' : `: ${message}`}`,
    fields: { service: 'report', mac, hostname, client, state, code },
  }
}

function syslogLine({ mac, hostname, client, message }: SyslogEvent): LogLine {
  const { appName, structuredData, text, ...header } = message
  const syslog = {
    host: client,
    ...header,
    'app-name': appName,
    'structured-data': structuredData,
    msg: objectIn(text) ?? text,
  }
  return {
    message: appName === undefined ? text : `${appName}: ${text}`,
    fields: { service: 'syslog', mac, hostname, client, syslog },
  }
}

/** Tinkerbell's worker logs JSON, which stays searchable as an object. */
function objectIn(text: string): unknown {
  if (!text.startsWith('{')) return undefined
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}

function seconds(milliseconds: number | undefined): number | undefined {
  return milliseconds === undefined ? undefined : Math.round(milliseconds * 1000) / 1e6
}
