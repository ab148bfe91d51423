import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { connect } from 'node:net'
import { join } from 'node:path'
import { connect as connectSecurely } from 'node:tls'
import { onTestFinished } from 'vitest'
import { folderWith } from '../support/aglet.js'

/** The settings that turn HTTPS on, with a certificate made for this test. */
export function certificate() {
  const [cert, key] = ['cert.pem', 'key.pem'].map((name) => join(folderWith(), name))
  const words = 'req -x509 -newkey ed25519 -nodes -days 1 -subj /CN=aglet'.split(' ')
  execFileSync('openssl', [...words, '-out', cert, '-keyout', key], { stdio: 'pipe' })
  return { 'tls-cert-file': cert, 'tls-key-file': key }
}

export const asFlags = (settings) =>
  Object.entries(settings).map(([name, value]) => `--${name}=${value}`)

export const requestFor = (path, headers = '') =>
  `GET ${path} HTTP/1.1\r\nhost: localhost\r\n${headers}\r\n`

/** A bare connection on the loopback interface. `answer` resolves, at its close, with all that came. */
export async function dial(port, { from = '127.0.0.1', secure = false } = {}) {
  const options = { port, host: '127.0.0.1', localAddress: from, rejectUnauthorized: false }
  const socket = secure ? connectSecurely(options) : connect(options)
  onTestFinished(() => socket.destroy())
  const chunks = []
  socket.on('error', () => {}).on('data', (chunk) => chunks.push(chunk))
  const answer = new Promise((resolve) =>
    socket.on('close', () => resolve(Buffer.concat(chunks).toString('latin1'))),
  )
  await once(socket, secure ? 'secureConnect' : 'connect').catch(() => {})
  return Object.assign(socket, { answer })
}

/** Sends one request on a connection of its own. */
export async function answerTo(port, path, options) {
  const socket = await dial(port, options)
  socket.write(requestFor(path, 'connection: close\r\n'))
  return socket.answer
}
