import { chooseBootFile } from '../boot/boot-file.js'
import type { Firmware } from '../boot/firmware.js'
import { DISABLED, notOurs, silence, type Answer, type Question, type Reply } from './answer.js'
import { addBoardOptions, bootServerOptions, proxyOfferOptions } from './boot-options.js'
import type { Options } from './option-list.js'

/** Port 67 beside another DHCP server: boot information, and never an address (PXE 2.1, section 2.2.3). */
export function answerAsProxy(question: Question): Answer {
  const { request, site } = question
  if (request.type === 'DISCOVER') return nameBootFile('OFFER', question, proxyOfferOptions)
  // Under a server-id override, or on our own host, the lease server has our identifier too.
  const sharesId =
    request.serverIdOverride !== undefined ||
    (site.settings['dhcp-no-bind'] && request.requestedAddress !== undefined)
  const forUs = request.serverId === question.serverId && !sharesId
  if (request.type === 'REQUEST' && forUs) return nameBootFile('ACK', question, proxyOfferOptions)
  return silence('ignored', 'leases are the business of the other DHCP server')
}

/** Port 4011, in every mode: the client has its address and asks only what to boot. */
export function answerAsBootServer(question: Question): Answer {
  const { type, message } = question.request
  if (type !== 'REQUEST' && type !== 'INFORM') {
    return silence('ignored', 'the boot server answers only REQUEST and INFORM')
  }
  return nameBootFile('ACK', question, (firmware) => bootServerOptions(firmware, message.options))
}

function nameBootFile(
  type: Reply['type'],
  question: Question,
  optionsFor: (firmware: Firmware) => Options,
): Answer {
  const { request, decision, site, asked, binaries } = question
  const { firmware } = request
  if (!firmware) return silence('ignored', 'it does not ask to boot')
  if (decision.action === 'ignore') return notOurs(decision)
  if (decision.machine?.disabled) return DISABLED
  const mac = decision.machine?.mac ?? request.mac
  if (mac === undefined)
    return silence('unbootable', 'it sends no MAC: give it a record with its clientId')
  const { name, nextServer, reason } = chooseBootFile(decision, {
    firmware,
    mac,
    site,
    asked,
    binaries,
  })
  if (name === undefined)
    return silence(decision.action === 'netboot' ? 'unbootable' : 'ignored', reason)
  // iPXE takes the offer as final only with `siaddr`, even where the file is a URL.
  const reply = {
    type,
    siaddr: nextServer,
    sname: nextServer,
    file: name,
    options: optionsFor(firmware),
  }
  addBoardOptions(reply.options, firmware, nextServer)
  return { outcome: 'answered', reason, reply }
}
