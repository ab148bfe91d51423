import type { Stall } from './types.js'

/** What a boot can be waiting for. */
export type Awaited = 'request' | 'loader' | 'script' | 'kernel'

/** Fits the 1280 bytes that every tunnel carries. */
const TUNNEL_BLOCK_SIZE = 1200
export const PLAIN_BLOCK_SIZE = 512

/** What advice must say differently for each address family. `headerBytes` is IP, UDP and TFTP. */
const FAMILIES = {
  4: {
    headerBytes: 32,
    serverPort: 67,
    clientPort: 68,
    probe: 'ARP',
    wayToUs: 'its gateway and --public-ipv4',
    wayToTftp: 'its gateway, its subnet mask and --dhcp-tftp-ip',
  },
  6: {
    headerBytes: 52,
    serverPort: 547,
    clientPort: 546,
    probe: 'neighbour solicitations',
    wayToUs: "its router's advertisements and --public-ipv6",
    wayToTftp: "its router's advertisements and --public-ipv6",
  },
}

export type Family = keyof typeof FAMILIES

export function offerNotTaken(proxy: boolean, relay: string | undefined, family: Family): Stall {
  const kind = 'offer-not-taken'
  const { serverPort, clientPort } = FAMILIES[family]
  // DHCPv6 leases in every mode.
  if (proxy && family === 4) {
    return {
      kind,
      summary: 'it was offered a boot file, but never asked for a lease',
      cause: 'Aglet is a proxy and gives no address, and no other DHCP server seems to offer one.',
      mend: "Check that the network's DHCP server runs and has an address for this machine, or use --dhcp-mode=reservation.",
    }
  }
  const summary = 'it was offered an address, but never asked for it'
  return relay === undefined
    ? {
        kind,
        summary,
        cause: 'The offer does not reach it: a firewall or DHCP snooping on the switch drops it.',
        mend: `Allow UDP from port ${serverPort} to port ${clientPort}, and make this server's switch port a trusted one.`,
      }
    : {
        kind,
        summary,
        cause: `The offer does not reach it through the relay ${relay}.`,
        mend: `Check this host's route to ${relay}, that UDP port ${serverPort} is open on the way, and that the switch trusts the relay.`,
      }
}

/** A journal has only the steps that its own daemon served. */
export function unlessAtReplica(stall: Stall): Stall {
  return {
    ...stall,
    cause: `${stall.cause} Or the request went to another replica.`,
    mend: `First run aglet explain on the other replicas. ${stall.mend}`,
  }
}

export function otherDhcpServer(reason: string, family: Family): Stall {
  return {
    kind: 'other-dhcp-server',
    summary: reason,
    cause: "Another DHCP server answers on this link, and the machine preferred that one's offer.",
    mend: `Stop that server or make it ignore this machine${family === 4 ? ', or run beside it with --dhcp-mode=proxy' : ''}.`,
  }
}

export function noLoaderRequest(bootFile: string, family: Family): Stall {
  const { wayToUs, wayToTftp } = FAMILIES[family]
  const kind = 'no-loader-request'
  return /^https?:/.test(bootFile)
    ? {
        kind,
        summary: 'it has a lease, but never asked for iPXE over HTTP',
        cause: `It cannot reach ${bootFile}, or its firmware refuses that kind of URL.`,
        mend: `Open the HTTP port to its network, check ${wayToUs}, and allow http:// in the firmware's HTTP Boot settings.`,
      }
    : {
        kind,
        summary: 'it has a lease, but sent no TFTP request',
        cause: `Its request for ${bootFile} does not arrive: a firewall drops it, or it has no route to the advertised TFTP server.`,
        mend: `Open UDP port 69 to its network, and check ${wayToTftp}.`,
      }
}

export function mtu(file: string, blockSize: number, family: Family): Stall {
  const smaller = blockSize > TUNNEL_BLOCK_SIZE ? TUNNEL_BLOCK_SIZE : PLAIN_BLOCK_SIZE
  return {
    kind: 'mtu',
    summary: `the transfer of ${file} died on its first full-size block`,
    cause: `Small packets reach it and one of ${blockSize + FAMILIES[family].headerBytes} bytes does not: some link on the way has a smaller MTU.`,
    mend: `Set --tftp-block-size=${smaller}, or give this host's interface the MTU of the narrowest link.`,
  }
}

export function noScriptRequest(scriptUrl: string | undefined, family: Family): Stall {
  const kind = 'no-script-request'
  return scriptUrl === undefined
    ? {
        kind,
        summary: 'it loaded iPXE, but never asked for its script',
        cause:
          'Secure Boot refused iPXE, iPXE cannot drive this network card, or the HTTP port is out of its reach.',
        mend: 'Look at its console. Turn Secure Boot off, set netboot.ipxeBinary to snponly.efi in its record, or open the HTTP port to its network.',
      }
    : {
        kind,
        summary: 'iPXE runs and has a lease, but never asked for its script',
        cause: `It cannot reach ${scriptUrl}: a firewall drops the connection, or the address is wrong for its network.`,
        mend: `Open the HTTP port to its network, and check ${FAMILIES[family].wayToUs}.`,
      }
}

export const NO_KERNEL_REQUEST: Stall = {
  kind: 'no-kernel-request',
  summary: 'it fetched its script, but never asked for its kernel',
  cause:
    "A line of the script failed before the kernel's, or the kernel's URL is out of its reach.",
  mend: 'Read the error on its console, and compare it with the script that "aglet explain" shows.',
}

const LOOP_ENDS: Record<Awaited, [cause: string, mend: string]> = {
  request: [
    'It starts again without taking the offer.',
    'Look for a firewall or DHCP snooping that drops our answers.',
  ],
  loader: [
    'It starts again after its lease, without fetching iPXE.',
    'Check that it can reach UDP port 69, or the HTTP port for HTTP Boot.',
  ],
  script: [
    'It starts again before iPXE fetches its script.',
    'Check Secure Boot and that it can reach the HTTP port, or set netboot.ipxeBinary to snponly.efi.',
  ],
  kernel: [
    'It starts again after its script, without fetching its kernel.',
    'Read the error on its console, and compare it with the script that "aglet explain" shows.',
  ],
}

export function bootLoop(awaited: Awaited | undefined, denied: boolean): Stall {
  const [cause, mend] = denied
    ? [
        'It is sent to its disk, and finds nothing to boot there.',
        'Install it: set netboot.allowPxe to true in its record.',
      ]
    : awaited
      ? LOOP_ENDS[awaited]
      : [
          'What it boots crashes, or finishes and restarts into the network boot again.',
          'Read its console. After an installer, set netboot.once in its record, or put the disk first in its boot order.',
        ]
  return { kind: 'boot-loop', summary: 'it keeps starting its network boot again', cause, mend }
}

export const LOADER_LOOP: Stall = {
  kind: 'boot-loop',
  summary: 'it keeps loading iPXE',
  cause:
    'The iPXE that it loads is sent for iPXE again: by another DHCP server, or because that build lacks HTTP.',
  mend: 'Take the boot file out of the other DHCP server, and use the shipped iPXE binaries.',
}

export function mistypedMac(neighbour: string, source: string): Stall {
  return {
    kind: 'mistyped-mac',
    summary: `it has no record, but its MAC is one digit off ${neighbour}`,
    cause: `The record at ${source}, whose machine has not been seen, may have a slip in its MAC or name another port of this machine.`,
    mend: "Put this machine's MAC in that record, or give it a record of its own.",
  }
}

export function netbootDenied(reason: string): Stall {
  return {
    kind: 'netboot-denied',
    summary: 'it asked to netboot, and may not',
    cause: sentence(reason),
    mend: 'If it should netboot, change what the cause names.',
  }
}

export function addressInUse(reason: string, family: Family): Stall {
  return {
    kind: 'address-in-use',
    summary: 'it declined its address',
    cause: sentence(reason),
    mend: `Find the host that answers ${FAMILIES[family].probe} for that address and move it, or give this machine another.`,
  }
}

export function noAddress(reason: string): Stall {
  return {
    kind: 'no-address',
    summary: 'its pool had no address for it',
    cause: sentence(reason),
    mend: 'Widen the assignmentRange, or free addresses with "aglet leases release". If leases cannot be stored, the log says why.',
  }
}

export function notServed(what: string, reason: string | undefined): Stall {
  return {
    kind: 'not-served',
    summary: `Aglet could not give it ${what}`,
    cause: sentence(reason ?? 'there is no such file'),
    mend: 'Mend what the cause names. "aglet check" tests the records, and "aglet doctor" the host and the files.',
  }
}

export function transferFailed(file: string, reason: string | undefined): Stall {
  return {
    kind: 'transfer-failed',
    summary: `the transfer of ${file} broke off`,
    cause: sentence(reason ?? 'the client went away'),
    mend: 'Look for packet loss or a firewall on the way back to it, and check that it has the memory for the file.',
  }
}

export function reportedFailure(message: string | undefined): Stall {
  return {
    kind: 'reported-failure',
    summary: 'the system that it booted reported a failure',
    cause: sentence(message ?? 'it gave no reason'),
    mend: 'Read its syslog lines and its console.',
  }
}

let lastPacked: { stall: Stall; text: string } | undefined

/** As JSON. A hall stalls in one way at a time, so the last text is mostly the next. */
export function packStall(stall: Stall): string {
  const last = lastPacked?.stall
  const alike =
    last?.summary === stall.summary && last.cause === stall.cause && last.mend === stall.mend
  if (!lastPacked || !alike) lastPacked = { stall, text: JSON.stringify(stall) }
  return lastPacked.text
}

/** The first letter stays as it is where the reason begins with a field's name. */
function sentence(reason: string): string {
  const text = reason.replace(/^[a-z](?=[a-z]* )/, (letter) => letter.toUpperCase())
  return text.endsWith('.') ? text : `${text}.`
}
