import { readFileSync } from 'node:fs'
import { createServer, type Server, type ServerOptions } from 'node:https'
import type { ServerContext } from '../boot/context.js'
import { UsageError } from '../config/errors.js'
import { fileStamp, FileWatch } from '../config/file-watch.js'
import { messageOf } from '../events/bus.js'

const MEND =
  '--tls-cert-file and --tls-key-file must be a certificate and its key, in PEM form with no password'

/** An HTTPS server that takes up a renewed certificate by itself. */
export function createSecureServer({ site, bus }: ServerContext, options: ServerOptions): Server {
  const { 'tls-cert-file': certFile = '', 'tls-key-file': keyFile = '' } = site.settings
  const server = createServer(options)
  const load = (): void =>
    server.setSecureContext({ cert: readFileSync(certFile), key: readFileSync(keyFile) })
  try {
    load()
  } catch (error) {
    throw new UsageError(`${MEND} (${messageOf(error)}).`)
  }
  const paths = [certFile, keyFile]
  const watch = new FileWatch({
    paths,
    stamp: async () => (await Promise.all(paths.map(fileStamp))).join(),
    initialStamp: '',
    onChange: () => {
      load()
      return Promise.resolve(true)
    },
    onError: (error) =>
      bus.notice(
        'warn',
        `the last good certificate stays in service: ${MEND} (${messageOf(error)})`,
      ),
  })
  return server.once('close', () => watch.close())
}
