import type { FastifyInstance } from 'fastify'
import { STALE_HEADER, type Monitor } from '../boot/monitor.js'
import { sendText } from './exchange.js'

const PROMETHEUS_TEXT = 'text/plain; version=0.0.4; charset=utf-8'

export function addMonitoringRoutes(app: FastifyInstance, monitor: Monitor): void {
  // Tinkerbell's single binary has the second path.
  for (const path of ['/metrics', '/smee/metrics']) {
    app.get(path, async (request, reply) => {
      request.note = { route: 'health' }
      return reply.type(PROMETHEUS_TEXT).send(await monitor.metrics())
    })
  }
  app.get('/healthz', (request, reply) => {
    request.note = { route: 'health' }
    return sendText(reply, 200, 'ok')
  })
  app.get('/readyz', (request, reply) => {
    const reason = monitor.whyNotReady()
    request.note = { route: 'health', reason }
    if (monitor.isStale()) reply.header(STALE_HEADER, 'true')
    return reason === undefined ? sendText(reply, 200, 'ok') : sendText(reply, 503, `${reason}\n`)
  })
}
