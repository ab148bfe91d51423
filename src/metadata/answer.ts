import { catchUpOn, lookForBoot, reporterAt } from '../boot/catch-up.js'
import type { ServerContext } from '../boot/context.js'
import { locate } from '../boot/locate.js'
import type { MetadataAnswer, MetadataRequest } from '../boot/metadata-exchange.js'
import { BadValue } from '../config/errors.js'
import { messageOf } from '../events/bus.js'
import { NoAddress } from '../state/port-leases.js'
import { USER_DATA, type Document } from './document.js'
import { EC2_VALUES } from './ec2.js'
import { EQUINIX_DOCUMENT } from './equinix.js'
import { NOCLOUD_FILES } from './nocloud.js'
import { openInstance, Refusal } from './open-instance.js'
import { readStateEvent } from './state-event.js'

const under = (folder: string, documents: Record<string, Document>): [string, Document][] =>
  Object.entries(documents).map(([path, document]) => [`${folder}/${path}`, document])

const DOCUMENTS = new Map<string, Document>([
  ...under('nocloud', NOCLOUD_FILES),
  ...under('2009-04-04', EC2_VALUES),
  ['metadata', EQUINIX_DOCUMENT],
  ['userdata', USER_DATA],
])

export async function answerMetadata(
  context: ServerContext,
  request: MetadataRequest,
): Promise<MetadataAnswer> {
  if (request.body !== undefined) return acceptStateEvent(context, request.client, request.body)
  const segments = [...request.path]
  const [profile] = segments[0] === 'nocloud' && segments.length === 3 ? segments.splice(1, 1) : []
  const path = segments.join('/')
  const document = DOCUMENTS.get(path)
  if (!document) return listFolder(path)

  const { format } = document
  await lookForBoot(context, await catchUpOn(context, request.client))
  const located = locate(context, request.client)
  try {
    const text = await document.write(openInstance(context, request, located, profile))
    return { status: 200, format, text, mac: located.mac }
  } catch (error) {
    const status = statusOf(error)
    if (status === undefined) throw error
    const told = `${status === 404 ? 'There is nothing for your address' : 'It cannot be had now'}. Aglet's log says why.`
    const text = format === 'json' ? JSON.stringify({ error: told }) : `${told}\n`
    return { status, format, text, mac: located.mac, reason: messageOf(error) }
  }
}

function statusOf(error: unknown): number | undefined {
  if (error instanceof Refusal) return error.status
  return error instanceof NoAddress ? 503 : undefined
}

/** As in Tinkerbell, a folder needs no record. */
function listFolder(path: string): MetadataAnswer {
  const children = [...DOCUMENTS.keys()]
    .filter((key) => key.startsWith(`${path}/`))
    .map((key) => key.slice(path.length + 1).replace(/\/.*/, '/'))
  return children.length === 0
    ? { status: 404, format: 'text', text: 'Not found.\n' }
    : { status: 200, format: 'text', text: [...new Set(children)].sort().join('\n') }
}

async function acceptStateEvent(
  context: ServerContext,
  client: string,
  body: string,
): Promise<MetadataAnswer> {
  const mac = await reporterAt(context, client)
  const refuse = (status: number, reason: string): MetadataAnswer => ({
    status,
    format: 'json',
    text: JSON.stringify({ error: reason }),
    mac,
    reason,
  })
  if (mac === undefined) return refuse(404, `no machine is known at ${client}`)
  try {
    context.bus.emit({
      kind: 'report',
      ...context.identify(client, mac),
      client,
      ...readStateEvent(body),
    })
    return { status: 200, format: 'json', text: '{}', mac }
  } catch (error) {
    if (!(error instanceof BadValue)) throw error
    return refuse(400, error.message)
  }
}
