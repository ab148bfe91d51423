import * as z from 'zod'
import { VERSION } from '../../config/version.js'
import { ROUTES, type Route } from './routes.js'
import { failure, NAMED_SCHEMAS } from './schemas.js'

export const API_PREFIX = '/api/v1'

const NAME = {
  name: 'name',
  in: 'path',
  required: true,
  description: 'A MAC, an address or a host name.',
  schema: { type: 'string' },
}

const EVENTS = {
  operationId: 'followEvents',
  summary: 'Changes as they happen, as server-sent events.',
  description:
    'A "status" event holds a Status: it comes first, and then whenever that changes. A "machines" event holds MachineChanges. Nothing is replayed: open the stream, and then list the machines.',
  responses: {
    200: { description: 'OK', content: { 'text/event-stream': { schema: { type: 'string' } } } },
    default: jsonResponse('Refused', failure),
  },
}

function referenceTo(id: string): string {
  return `#/components/schemas/${id}`
}

function jsonResponse(description: string, schema: z.ZodType): object {
  const $ref = referenceTo(NAMED_SCHEMAS.get(schema)?.id ?? '')
  return { description, content: { 'application/json': { schema: { $ref } } } }
}

function operationOf({ path, id, summary, query, response }: Route): object {
  const inQuery = Object.entries(z.toJSONSchema(query).properties ?? {}).map(([name, schema]) => ({
    name,
    in: 'query',
    schema,
  }))
  return {
    operationId: id,
    summary,
    parameters: path.includes('{name}') ? [NAME, ...inQuery] : inQuery,
    responses: {
      200: jsonResponse('OK', response),
      default: jsonResponse('Refused', failure),
    },
  }
}

export function openApiDocument(): object {
  // As input, an object may hold more than is listed, which leaves room for later fields.
  const { schemas } = z.toJSONSchema(NAMED_SCHEMAS, { uri: referenceTo, io: 'input' })
  const operations = [
    ...ROUTES.map((route) => [route.path, operationOf(route)] as const),
    ['/events', EVENTS] as const,
  ]
  return {
    openapi: '3.1.0',
    info: {
      title: 'Aglet admin API',
      version: VERSION,
      description: 'Any text may quote a client on the network: escape it wherever it is shown.',
    },
    paths: Object.fromEntries(operations.map(([path, get]) => [API_PREFIX + path, { get }])),
    security: [{}, { token: [] }],
    components: {
      securitySchemes: { token: { type: 'http', scheme: 'bearer' } },
      schemas: Object.fromEntries(
        Object.entries(schemas).map(([id, schema]) => [
          id,
          { ...schema, $schema: undefined, $id: undefined },
        ]),
      ),
    },
  }
}
