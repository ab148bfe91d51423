/** What the journal tells. All of it is plain JSON, and times are milliseconds since 1970. */

export const BOOT_STATES = [
  /** It asked, and we chose not to answer. */
  'unanswered',
  /** It wanted an address and nothing to boot. */
  'leased',
  'booting',
  /** It has its kernel, or was sent on to another server. */
  'handed-over',
  /** The system that it booted has been heard from. */
  'running',
  /** It may not netboot. Its `stall` names the field. */
  'local-disk',
  'stalled',
] as const
export type BootState = (typeof BOOT_STATES)[number]

export const STALL_KINDS = [
  'offer-not-taken',
  'other-dhcp-server',
  'no-loader-request',
  'mtu',
  'no-script-request',
  'no-kernel-request',
  'boot-loop',
  'mistyped-mac',
  'netboot-denied',
  'address-in-use',
  'no-address',
  'not-served',
  'transfer-failed',
  'reported-failure',
] as const
export type StallKind = (typeof STALL_KINDS)[number]

export interface Stall {
  kind: StallKind
  /** What was seen. */
  summary: string
  /** Its likely cause. */
  cause: string
  mend: string
}

export type StepName =
  /** The client looks for a DHCP server. */
  | 'discover'
  /** It asks for its lease, or for its boot file. */
  | 'request'
  /** Any other DHCP message. */
  | 'dhcp'
  /** It fetches iPXE. */
  | 'loader'
  | 'script'
  | 'kernel'
  | 'initrd'
  | 'file'
  | 'metadata'
  | 'report'
  | 'log'

/** `summary` and `reason` may quote a client: escape them wherever they are shown. */
export interface Step {
  /** When it began; for a step that was repeated, the first time. */
  time: number
  /** For a step that was repeated, until the end of the last time. */
  durationMs: number
  protocol: 'dhcp' | 'tftp' | 'http' | 'syslog'
  name: StepName
  summary: string
  /** Why we answered as we did. */
  reason: string | undefined
  failed: boolean
  /** How many times in a row it happened. */
  count: number
  /** The address that the machine used or was given. */
  address: string | undefined
}

export interface Boot {
  startedAt: number
  /** Until the end of its last step, syslog aside. */
  durationMs: number
  firmware: string | undefined
  state: BootState
  stall: Stall | undefined
  /** Set when its first steps have made room for later ones. */
  truncated: boolean
  /** Oldest first, with its syslog lines among them. */
  steps: Step[]
}

/** What a machine has told of itself. */
export interface Traits {
  firmware?: string | undefined
  arch?: string | undefined
  uuid?: string | undefined
  interface?: string | undefined
  relay?: string | undefined
  circuitId?: string | undefined
  remoteId?: string | undefined
  serial?: string | undefined
  manufacturer?: string | undefined
  product?: string | undefined
}

export interface SeenMachine extends Traits {
  mac: string
  hostname: string | undefined
  address: string | undefined
  /** Whether the store has a record for it now. */
  known: boolean
  firstSeen: number
  lastSeen: number
  /** Of its last boot, like `stall` and `lastStep`. */
  state: BootState
  stall: Stall | undefined
  lastStep: Step | undefined
}

export interface LogLine {
  time: number
  severity: string
  appName: string | undefined
  text: string
}

export interface JournalChanges {
  changed: SeenMachine[]
  /** The MACs of machines that have made room for others. */
  forgotten: string[]
}

/** The journal as its readers see it. A MAC is in lower case with colons. */
export interface JournalReader {
  /** The most recently active first, known machines before strangers. */
  machines(): SeenMachine[]
  machine(mac: string): SeenMachine | undefined
  /** Goes by MAC, address or host name. */
  find(name: string): SeenMachine | undefined
  /** Newest first. */
  boots(mac: string): Boot[]
  /** Oldest first. */
  logs(mac: string): LogLine[]
  /** Changes come gathered, a few times a second at most. Returns a function that unsubscribes. */
  subscribe(listener: (changes: JournalChanges) => void): () => void
}

/** What the journal must ask of the rest of the daemon. */
export interface Surroundings {
  /** True where another DHCP server leases the addresses. */
  proxy: boolean
  /** True where another daemon may serve the next step. */
  hasReplicas: boolean
  /** How long a machine may take over its next step. */
  patienceMs: number
  /** Where its record was written, if it has one. */
  sourceOf(mac: string): string | undefined
  /** Whether a request for this boot file, or else for its script, would come to this daemon. */
  serves(mac: string, bootFile: string | undefined): boolean
  /** The addresses with a download under way. Its event comes only when it ends. */
  downloading(): ReadonlySet<string>
}
