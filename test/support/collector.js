import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { Running } from '../../scripts/lab/process.js'

const RECEIVER = join(import.meta.dirname, 'otlp-receiver.js')

/** Starts otlp-receiver.js, on a lab's host if one is given. */
export async function startCollector(kind, host, endpoint = '127.0.0.1:0') {
  const command = [process.execPath, RECEIVER, kind, endpoint]
  const collector = host ? host.start(command) : new Running(command)
  onTestFinished(() => collector.stop())
  const [, port] = await collector.waitFor(/listening on (\d+)\./)
  return Object.assign(collector, {
    address: endpoint.replace(/\d+$/, port),
    /** Resolves with every span so far, once one of this name is among them. */
    async spansUpTo(name) {
      await collector.waitFor(new RegExp(`"name":"${name}".*\\n`))
      const lines = collector.output.split('\n').slice(0, -1)
      return lines.filter((line) => line.startsWith('{')).map((line) => JSON.parse(line))
    },
  })
}
