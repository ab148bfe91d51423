import { chooseBootFile } from '../boot/boot-file.js'
import { isUrl } from '../config/file-source.js'
import { tftpServer } from '../config/site.js'
import type { Machine } from '../hardware/machine.js'
import { isIpv4 } from '../net/ipv4.js'
import { bracketed, type Ipv6 } from '../net/ipv6.js'
import type { Question } from './decide.js'
import type { UrlChoice } from './terms.js'

/** Option 59, or why there is none. Nothing for a client that does not ask to boot. */
export function chooseBootUrl(
  { request, decision, site, binaries }: Question,
  asked: Ipv6,
): UrlChoice | undefined {
  const { firmware } = request
  if (!firmware) return undefined
  if (decision.action === 'ignore') return { outcome: 'unknown-machine', reason: decision.reason }
  const { machine } = decision
  if (machine?.bootFileName !== undefined)
    return ownBootUrl(machine.bootFileName, machine, tftpServer(site, asked).address)
  const mac = machine?.mac ?? request.mac
  if (mac === undefined)
    return { outcome: 'unbootable', reason: 'it sends no MAC: give it a record with its uuid' }
  const { name, nextServer, reason } = chooseBootFile(decision, {
    firmware,
    mac,
    site,
    asked,
    binaries,
  })
  if (name === undefined) return { outcome: 'unbootable', reason }
  return { outcome: 'answered', reason, url: urlOf(name, nextServer) }
}

function ownBootUrl(file: string, { tftpServerName }: Machine, ourServer: Ipv6): UrlChoice {
  if (!isUrl(file) && isIpv4(tftpServerName ?? '')) {
    return {
      outcome: 'unbootable',
      reason:
        'its tftpServerName is an IPv4 address: write a host name, or a URL as its bootFileName',
    }
  }
  const url = urlOf(file, tftpServerName ?? ourServer)
  return { outcome: 'answered', reason: 'its record names its own boot file', url }
}

/** EDK2's PXE takes nothing but a TFTP URL, and fails on one with a port. */
function urlOf(file: string, server: string): string {
  return isUrl(file) ? file : `tftp://${bracketed(server)}/${file.replace(/^\//, '')}`
}
