import type { Ipv4 } from '../net/ipv4.js'
import type { Mac } from '../net/mac.js'

export type Level = 'debug' | 'info' | 'warn' | 'error'

/** The machine that an event is about, as far as it is known. */
export interface Subject {
  mac?: Mac | undefined
  hostname?: string | undefined
}

export type DhcpOutcome =
  | 'answered'
  | 'refused'
  | 'released'
  | 'declined'
  | 'other-server'
  | 'other-replica'
  | 'unknown-machine'
  | 'unusable-record'
  | 'wrong-link'
  | 'no-address'
  | 'unbootable'
  | 'ignored'

export interface DhcpEvent extends Subject {
  kind: 'dhcp'
  /** Set for DHCPv6, whose addresses are then IPv6. */
  family?: 6
  duid?: string | undefined
  outcome: DhcpOutcome
  reason: string
  xid: number
  interface: string
  /** The message received, such as `DISCOVER`. */
  request: string
  /** Set when the client asked to boot, such as `x86_64 UEFI`. */
  firmware: string | undefined
  fromIpxe: boolean
  /** Such as `x86_64`, which a BIOS counts as. */
  arch: string | undefined
  uuid: string | undefined
  /** False only where the store says that it has no record. */
  known: boolean
  relay: Ipv4 | undefined
  /** The switch and its port, from option 82: text, or else hex. */
  circuitId: string | undefined
  remoteId: string | undefined
  /** The address that the client holds or was given, by us or by another server. */
  ipAddress: Ipv4 | undefined
  reply?: {
    type: string
    destination: string
    bootFileName: string | undefined
    nextServer: Ipv4 | undefined
  }
  /** Why it may not netboot, where it asked to. */
  denial?: string | undefined
  /** From reading the packet until its answer was sent. */
  durationMs?: number
}

export type TftpOutcome = 'sent' | 'probed' | 'not-found' | 'refused' | 'aborted' | 'timed-out'

export interface TftpEvent extends Subject {
  kind: 'tftp'
  outcome: TftpOutcome
  reason: string
  client: Ipv4
  file: string
  /** The client took our options, and then no full block reached it. */
  firstBlockLost?: boolean
  transfer?: {
    /** How much the client acknowledged. */
    bytes: number
    blockSize: number
    windowSize: number
    retransmissions: number
    durationMs: number
  }
}

export interface HttpEvent extends Subject {
  kind: 'http'
  route: 'binary' | 'script' | 'file' | 'asset' | 'iso' | 'metadata' | 'health' | 'other'
  /**
   * For a file: its part in the boot, such as `kernel` or `initrd0`. For a script that leads to
   * another: `question` or `menu`.
   */
  role?: string | undefined
  /** For a script: what the machine should do next. Only `our-kernel` is a request that we will see. */
  next?: 'our-kernel' | 'elsewhere' | 'disk' | undefined
  method: string
  uri: string
  client: string
  status: number
  durationMs: number
  reason: string | undefined
  /** Set for a script that only tells the console why the machine cannot boot. */
  deadEnd: boolean
  /** The response ended before its last byte. */
  cutShort?: boolean
  /** Set where it was we who cut it short, since the file failed. */
  broken?: boolean | undefined
}

export interface SyslogMessage {
  facility: string
  severity: string
  hostname?: string
  appName?: string
  procid?: string
  msgid?: string
  structuredData?: Record<string, Record<string, string>>
  text: string
}

export interface SyslogEvent extends Subject {
  kind: 'syslog'
  client: Ipv4
  message: SyslogMessage
}

/** What the booted system says of itself. */
export interface ReportEvent extends Subject {
  kind: 'report'
  client: string
  /** `phone-home`, or the state that it names, such as `running` or `failed`. */
  state: string
  code?: number | undefined
  message?: string | undefined
}

/** What iPXE read from the machine's SMBIOS tables. */
export interface IdentityEvent extends Subject {
  kind: 'identity'
  serial: string | undefined
  manufacturer: string | undefined
  product: string | undefined
}

/** Something about the daemon itself, not about one machine's boot. */
export interface Notice {
  kind: 'notice'
  level: Level
  message: string
  details?: Record<string, unknown>
}

export type BootEvent =
  DhcpEvent | TftpEvent | HttpEvent | SyslogEvent | ReportEvent | IdentityEvent | Notice
