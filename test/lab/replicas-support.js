import { join } from 'node:path'
import { expect, vi } from 'vitest'
import { tokenOf } from '../../scripts/lab/kubernetes.js'
import { kubeconfig } from '../support/kubernetes.js'

const ASK_UDP = join(import.meta.dirname, '..', 'support', 'ask-udp.js')

export const curl = async (host, ...args) =>
  (await host.run(['curl', '-sg', '--noproxy', '*', '--max-time', '60', ...args])).output

/** Starts a daemon with its state in the cluster at `server`, and resolves when `/readyz` holds. */
export async function startReplica(host, server, flags) {
  const file = host.lab.write(
    `${host.pid}.kubeconfig`,
    kubeconfig({ server, 'certificate-authority': 'ca.crt' }, { token: tokenOf('admin') }),
  )
  const aglet = await host.aglet([...flags, '--state=kubernetes', `--backend-kube-config=${file}`])
  // Unlike `expect.poll`, this works in a hook too.
  const isReady = async () => expect(await curl(host, 'http://127.0.0.1:8080/readyz')).toBe('ok')
  await vi.waitFor(isReady, { timeout: 60_000, interval: 100 })
  return aglet
}

/** A socket on a host of the lab. `ask` resolves with the next reply, which must come from `to`. */
export function udpOn(host, address, port) {
  const running = host.start([process.execPath, ASK_UDP, address, String(port)])
  const send = (to, data) => running.child.stdin.write(`${to} ${port} ${data.toString('hex')}\n`)
  async function ask(to, data) {
    running.output = ''
    send(to, data)
    const [, from, hex] = await running.waitFor(/(\S+) \d+ (\w+)\n/, 60_000)
    expect(from).toBe(to)
    return Buffer.from(hex, 'hex')
  }
  return { send, ask }
}
