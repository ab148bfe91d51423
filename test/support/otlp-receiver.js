// An OTLP collector for tests: `node otlp-receiver.js grpc|http|silent ADDRESS:PORT`. It prints a
// JSON line for each span. `silent` takes connections and never answers.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { createServer as createTcpServer } from 'node:net'
import { buffer } from 'node:stream/consumers'
import grpc from '@grpc/grpc-js'
import { fromJSON } from '@grpc/proto-loader'

const message = (fields) => ({
  fields: Object.fromEntries(
    Object.entries(fields).map(([name, [id, type, rule]]) => [name, { id, type, rule }]),
  ),
})

/** The fields of opentelemetry-proto's trace_service.proto that the tests read. */
const { Traces } = fromJSON(
  {
    nested: {
      Traces: { methods: { Export: { requestType: 'Request', responseType: 'Empty' } } },
      Empty: message({}),
      Request: message({ resourceSpans: [1, 'ResourceSpans', 'repeated'] }),
      ResourceSpans: message({
        resource: [1, 'Resource'],
        scopeSpans: [2, 'ScopeSpans', 'repeated'],
      }),
      Resource: message({ attributes: [1, 'KeyValue', 'repeated'] }),
      ScopeSpans: message({ spans: [2, 'Span', 'repeated'] }),
      Span: message({
        traceId: [1, 'bytes'],
        spanId: [2, 'bytes'],
        parentSpanId: [4, 'bytes'],
        name: [5, 'string'],
        startTimeUnixNano: [7, 'fixed64'],
        endTimeUnixNano: [8, 'fixed64'],
        attributes: [9, 'KeyValue', 'repeated'],
        status: [15, 'Status'],
      }),
      Status: message({ message: [2, 'string'] }),
      KeyValue: message({ key: [1, 'string'], value: [2, 'AnyValue'] }),
      AnyValue: message({ stringValue: [1, 'string'] }),
    },
  },
  { longs: String },
)

const hex = (id) => (Buffer.isBuffer(id) ? id.toString('hex') : id) || undefined
const texts = (attributes = []) =>
  Object.fromEntries(attributes.map(({ key, value }) => [key, value.stringValue ?? null]))

function print({ resourceSpans }, via) {
  for (const { resource, scopeSpans } of resourceSpans) {
    for (const span of scopeSpans.flatMap(({ spans }) => spans)) {
      const line = {
        name: span.name,
        trace: hex(span.traceId),
        id: hex(span.spanId),
        parent: hex(span.parentSpanId),
        start: span.startTimeUnixNano / 1e6,
        end: span.endTimeUnixNano / 1e6,
        error: span.status?.message,
        attributes: texts(span.attributes),
        resource: texts(resource.attributes),
        via,
      }
      console.log(JSON.stringify(line))
    }
  }
}

function listenForGrpc(port) {
  const server = new grpc.Server()
  const path = '/opentelemetry.proto.collector.trace.v1.TraceService/Export'
  server.addService(
    { Export: { ...Traces.Export, path } },
    {
      Export({ request, metadata }, done) {
        print(request, { type: 'grpc', tenant: metadata.get('tenant')[0] })
        done(null, {})
      },
    },
  )
  return new Promise((resolve) => {
    const credentials = grpc.ServerCredentials.createInsecure()
    server.bindAsync(`${address}:${port}`, credentials, (_error, bound) => resolve(bound))
  })
}

async function onHttpRequest(request, response) {
  const body = await buffer(request)
  const { 'content-type': type, tenant } = request.headers
  const decode = type.includes('json') ? JSON.parse : Traces.Export.requestDeserialize
  print(decode(body), { type, tenant, path: request.url })
  response.end(type.includes('json') ? '{}' : '')
}

async function listen(server, port) {
  await once(server.listen(port, address), 'listening')
  return server.address().port
}

const [kind, endpoint] = process.argv.slice(2)
const [address, port] = endpoint.split(':')
const listeners = {
  grpc: () => listenForGrpc(port),
  http: () => listen(createServer(onHttpRequest), port),
  silent: () =>
    listen(
      createTcpServer((socket) => {
        socket.on('error', () => {})
        console.log('holding a connection')
      }),
      port,
    ),
}
console.log(`listening on ${await listeners[kind]()}.`)
