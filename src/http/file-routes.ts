import type { FastifyInstance, FastifyReply } from 'fastify'
import { Unavailable, type Content } from '../assets/content.js'
import { withSize } from '../assets/joined-content.js'
import type { Ticket } from '../assets/signed-names.js'
import { openPath } from '../boot/boards/files.js'
import type { ServerContext } from '../boot/context.js'
import { decideBoot, type Client } from '../boot/decision.js'
import { MARK, TEMPLATES } from '../boot/links.js'
import { installContext } from '../boot/machine-script.js'
import { ProfileText } from '../boot/profile-text.js'
import { BadValue } from '../config/errors.js'
import { ARCHES, readFirmwareKind } from '../config/profiles/platform.js'
import { machineOf } from '../hardware/store.js'
import {
  addressAsked,
  clientAddress,
  explain,
  isFromOwnHost,
  parameter,
  sendText,
} from './exchange.js'
import { carriedLastByte } from './file-headers.js'
import { sendContent } from './send-content.js'

type Wildcard = { Params: { '*': string } }

/** `/tftp/` is Smee's. */
const ASSET_FOLDERS = ['/assets/', '/tftp/']
const BASE_MEMORY_BYTES = 640 * 1024
/** An installer asks for its files after `once: fetched` has set the mark. */
const NO_MARKS = { installedProfile: () => undefined }

export function addFileRoutes(app: FastifyInstance, context: ServerContext): void {
  app.route<Wildcard>({
    method: ['GET', 'HEAD'],
    url: '/files/*',
    handler: (request, reply) => {
      const [token = '', name = ''] = request.params['*'].split('/')
      return sendTicket(context, context.names.unseal(token), name, reply)
    },
  })
  for (const folder of ASSET_FOLDERS) {
    app.route<Wildcard>({
      method: ['GET', 'HEAD'],
      url: `${folder}*`,
      handler: (request, reply) => {
        const path = request.params['*']
        request.note = { route: 'asset' }
        return sendContent(reply, path, async () => {
          const { content, mac, reason, onSent } = await openPath(context, {
            path,
            client: clientAddress(request),
            asked: addressAsked(request),
            trusted: isFromOwnHost(request),
          })
          request.note = { route: 'asset', mac, reason: content ? undefined : reason }
          if (onSent && request.method === 'GET' && !isFromOwnHost(request))
            reply.raw.once('finish', () => {
              if (carriedLastByte(reply)) onSent()
            })
          return content
        })
      },
    })
  }
}

export async function sendTicket(
  context: ServerContext,
  ticket: Ticket | undefined,
  name: string,
  reply: FastifyReply,
): Promise<FastifyReply> {
  const { request } = reply
  request.note = { route: 'file', mac: ticket?.mac, role: ticket?.role }
  if (!ticket || ticket.location.startsWith(MARK)) {
    explain(request, 'its name was not signed with our key: keep --state-dir across restarts')
    return sendText(reply, 404, 'Not found.\n')
  }
  if (ticket.location.startsWith(TEMPLATES)) return sendTemplate(context, ticket, name, reply)
  const isBiosMicrocode =
    ticket.role?.startsWith('microcode') && parameter(request, 'platform') === 'pcbios'
  return sendContent(reply, name, async () => {
    const content = await context.files.open(ticket)
    return isBiosMicrocode ? noPxeProgram(content) : content
  })
}

/** A BIOS iPXE without IMAGE_UCODE runs any file that fits base memory as a PXE program, and hangs. */
async function noPxeProgram(opened: Content): Promise<Content> {
  const content = await withSize(opened)
  if (content.size > BASE_MEMORY_BYTES) return content
  content.close()
  throw new Unavailable(
    'on a BIOS, microcode must be larger than 640 KiB, or iPXE may run it as a program: join several updates, or copies of one, into one file',
    'local',
  )
}

/** Rendered from the record as it is now, and only while the machine still boots that profile. */
function sendTemplate(
  context: ServerContext,
  { location, mac }: Ticket,
  name: string,
  reply: FastifyReply,
): FastifyReply {
  const { request } = reply
  const [choice = '', arch, firmware, uuid] = location.slice(TEMPLATES.length).split(',')
  const address = clientAddress(request)
  const lookup =
    mac === undefined
      ? context.store.machines.byAddress(address)
      : context.store.machines.byMac(mac)
  const client: Client = {
    mac,
    choice,
    address: machineOf(lookup)?.ipAddress ?? address,
    arch: ARCHES.find((known) => known === arch),
    firmware: readFirmwareKind.choices.find((known) => known === firmware),
    uuid: uuid || undefined,
  }
  const decision = decideBoot(lookup, client, { site: context.site, state: NO_MARKS })
  const refuse = (status: number, reason: string): FastifyReply => {
    explain(request, reason)
    return sendText(reply, status, "The file cannot be had. Aglet's log says why.\n")
  }
  if (decision.action !== 'netboot' || decision.profile?.name !== choice || !decision.boot) {
    return refuse(
      lookup.status === 'unavailable' ? 503 : 404,
      `the file belongs to the profile ${choice}, but ${decision.reason}`,
    )
  }
  const template = decision.boot.files.get(name)
  if (!template) return refuse(404, `the profile ${choice} has no such file`)
  request.note = { route: 'file', mac, role: name }
  try {
    const text = new ProfileText(
      decision.profile,
      decision.boot,
      installContext(decision, client, addressAsked(request), context),
    )
    return sendText(reply.header('cache-control', 'no-store'), 200, text.render(template))
  } catch (error) {
    if (!(error instanceof BadValue)) throw error
    return refuse(500, `the template could not be filled in: ${error.message}`)
  }
}
