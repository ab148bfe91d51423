import { readFile } from 'node:fs/promises'
import type { FastifyInstance, FastifyReply } from 'fastify'
import { PACKAGE_ROOT } from '../config/package-root.js'
import { Refusal } from './refusal.js'

const TYPES = new Map([
  ['html', 'text/html; charset=utf-8'],
  ['css', 'text/css; charset=utf-8'],
  ['js', 'text/javascript; charset=utf-8'],
  ['svg', 'image/svg+xml'],
])

/** The page's files hold no data, so they need no token: the page asks for that itself. */
export function addPageRoutes(app: FastifyInstance): void {
  app.get('/', (_request, reply) => sendFile(reply, 'page', 'index.html'))
  for (const folder of ['page', 'shared']) {
    app.get<{ Params: { file: string } }>(`/${folder}/:file`, ({ params }, reply) =>
      sendFile(reply, folder, params.file),
    )
  }
}

async function sendFile(reply: FastifyReply, folder: string, name: string): Promise<FastifyReply> {
  const type = TYPES.get(/^[a-z-]+\.([a-z]+)$/.exec(name)?.[1] ?? '')
  const file = new URL(`dist/admin/${folder}/${name}`, PACKAGE_ROOT)
  const bytes = type && (await readFile(file).catch(() => undefined))
  if (!bytes) throw new Refusal(404, 'This build of the web page has no such file.')
  return reply.type(type).send(bytes)
}
