// The fixed limits of docs/limits.md, which a test holds to these values.

const KIB = 1024
const MIB = 1024 * KIB

/** Over 2 KB for each of 100,000 machines, and half of the longest text that V8 can hold. */
export const MAX_HARDWARE_BYTES = 256 * MIB
/** Also for a template or a secret's file. All of these are read by the thread that answers packets. */
export const MAX_CONFIG_BYTES = 16 * MIB
/** A record is one interface, and a machine may have several. */
export const MAX_RECORDS = 1_000_000
export const MAX_SCRIPT_BYTES = MIB

export const MAX_YAML_DEPTH = 100
/** What a file's aliases may stand for. It grows with the file, since each record may merge defaults. */
export const MAX_ALIASED_VALUES = { base: 100_000, perCharacter: 10 }
export const MAX_ALIASED_TEXT = 1024 * MIB

export const MAX_HEADER_BYTES = 16 * KIB
export const MAX_BODY_BYTES = MIB
export const MAX_EVENT_BYTES = 64 * KIB
/** apt, which pipelines the most, sends 10 ahead. */
export const MAX_PIPELINED_REQUESTS = 64
/** For a whole request, and for the TLS handshake before it. */
export const REQUEST_TIMEOUT_MS = 30_000
export const READ_TIMEOUT_MS = 300_000
/** The boot services need the process's other descriptors. */
export const ADMIN_CONNECTIONS = { inAll: 256, perAddress: 128 }

/** RFC 2347 allows 512, but some ROMs pad a request up to their frame's size. */
export const MAX_TFTP_REQUEST_BYTES = 2 * KIB
/** Netascii changes a file's length, so the file must be read through before its first block. */
export const MAX_NETASCII_BYTES = 16 * MIB
/** What may be read from files for clients that have not answered, and so may not exist. */
export const MAX_UNANSWERED_BYTES = 256 * MIB

/** A long message counts once for each of these that it begins. */
export const SYSLOG_MESSAGE_BYTES = KIB
/** For syslog's rate and DHCP's. */
export const RATE_PERIOD_MS = 10_000

export const LOG_PERIOD_MS = 60_000
/** A Raspberry Pi, or PXELINUX, asks for dozens of files that do not exist in one boot. */
export const MAX_FAULT_LINES = 200
export const MAX_SAME_NOTICES = 20
/** How many sources the rates and the log's limits tell apart in one period. */
export const MAX_COUNTED_SOURCES = 65_536

/** `16 MiB`, for a message. */
export function sizeText(bytes: number): string {
  return bytes >= MIB ? `${bytes / MIB} MiB` : `${bytes / KIB} KiB`
}

/** `100,000`. Node's own `toLocaleString` would load its locale data. */
export function countText(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',')
}
