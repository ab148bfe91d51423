import { Readable } from 'node:stream'
import { setImmediate as nextTurn } from 'node:timers/promises'
import * as z from 'zod'
import { quote } from '../../config/errors.js'
import { RECORD_FORMS } from '../../state/pasteable.js'
import { listDiscovered, listLeases } from '../../state/reports.js'
import type { AdminContext } from '../context.js'
import { explain } from '../explain/explain.js'
import { findNamed } from '../explain/find-named.js'
import { Refusal } from '../refusal.js'
import { FIRMWARE_NAMES } from '../shared/firmware-names.js'
import * as schemas from './schemas.js'
import { fleetOf, historyOf, statusOf } from './views.js'

const ITEMS_PER_SLICE = 250

export interface Route {
  /** Under /api/v1. `{name}` is a MAC, an address or a host name. */
  path: string
  id: string
  summary: string
  query: z.ZodObject
  response: z.ZodType
  answer(context: AdminContext, query: object, name: string): unknown
}

function route<Query extends z.ZodRawShape, Response extends z.ZodType>(
  about: Pick<Route, 'path' | 'id' | 'summary'> & { query: Query; response: Response },
  answer: (
    context: AdminContext,
    query: z.infer<z.ZodObject<Query>>,
    name: string,
  ) => z.infer<Response> | Promise<z.infer<Response>> | Readable,
): Route {
  const query = z.strictObject(about.query)
  return {
    ...about,
    query,
    answer: (context, given, name) => answer(context, readQuery(query, given), name),
  }
}

function readQuery<Query extends z.ZodObject>(schema: Query, given: object): z.infer<Query> {
  const { data, error } = schema.safeParse(given)
  if (!error) return data
  const [issue] = error.issues
  if (issue?.code === 'invalid_value')
    throw new Refusal(400, `${issue.path.join()} must be one of: ${issue.values.join(', ')}.`)
  const known = Object.keys(schema.shape)
  const stray = Object.keys(given).find((key) => !known.includes(key)) ?? ''
  throw new Refusal(
    400,
    `${quote(stray)} is no parameter of this route. It takes ${known.join(' and ') || 'none'}.`,
  )
}

/** `{"key": [...]}`, written in slices between which waiting packets are answered. */
function longList<T>(key: string, items: Iterable<T>, keep?: (item: T) => boolean): Readable {
  async function* slices(): AsyncGenerator<string> {
    let [text, separator, count] = [`{"${key}":[`, '', 0]
    for (const item of items) {
      if (keep?.(item) ?? true) {
        text += separator + JSON.stringify(item)
        separator = ','
      }
      if (++count % ITEMS_PER_SLICE !== 0) continue
      if (text !== '') yield text
      text = ''
      await nextTurn()
    }
    yield `${text}]}`
  }
  return Readable.from(slices())
}

/** The one table that the server and the OpenAPI document are both made from. */
export const ROUTES: Route[] = [
  route(
    {
      path: '/status',
      id: 'getStatus',
      summary: "The listeners, the store's health and the use of each pool.",
      query: {},
      response: schemas.status,
    },
    statusOf,
  ),
  route(
    {
      path: '/machines',
      id: 'listMachines',
      summary: 'The machines seen, known or not, the latest first.',
      query: {
        state: z.enum(schemas.MACHINE_STATES).optional().describe('Only those in this state.'),
        unseen: z.enum(['true', 'false']).optional().describe('Add the records not seen yet.'),
      },
      response: schemas.machineList,
    },
    (context, { state, unseen }) =>
      longList(
        'machines',
        fleetOf(context, unseen === 'true' || state === 'unseen'),
        (machine) => state === undefined || machine.state === state,
      ),
  ),
  route(
    {
      path: '/machines/{name}',
      id: 'getMachine',
      summary: "A machine's recent boots and its syslog lines.",
      query: {},
      response: schemas.machineHistory,
    },
    async (context, _query, name) => historyOf((await findNamed(name, context)).mac, context),
  ),
  route(
    {
      path: '/machines/{name}/explanation',
      id: 'explainMachine',
      summary: 'What a machine would get if it booted now, why, and how its last boot went.',
      query: {
        firmware: z.enum(FIRMWARE_NAMES).optional().describe('By default, that of its last boot.'),
      },
      response: schemas.explanation,
    },
    (context, { firmware }, name) => explain(name, firmware, context),
  ),
  route(
    {
      path: '/discovered',
      id: 'listDiscovered',
      summary: 'The machines that asked to boot and have no record, each with one to paste.',
      query: { format: z.enum(RECORD_FORMS).optional().describe("By default, the store's own.") },
      response: schemas.discoveredList,
    },
    ({ server: { site, store, state } }, { format }) => ({
      machines: listDiscovered(state, {
        form: format ?? (store.status().kind === 'kubernetes' ? 'kubernetes' : 'smee'),
        networks: site.networks,
        namespace: site.settings['backend-kube-namespace'],
      }),
    }),
  ),
  route(
    {
      path: '/leases',
      id: 'listLeases',
      summary: 'The pool addresses that are leased or set aside.',
      query: {},
      response: schemas.leaseList,
    },
    ({ server }) => longList('leases', listLeases(server.state.leases)),
  ),
]
