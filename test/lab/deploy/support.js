import { join } from 'node:path'
import { expect } from 'vitest'
import { busyboxImage, PROJECT } from './image.js'
import { startContainer } from './container.js'

/** Boots a new machine with the client script of docker-compose.yml. Resolves with what it printed. */
export async function expectBoot(lab, network, mac) {
  const machine = await lab.host({ eth0: { network, mac } })
  const client = startContainer(machine, busyboxImage(), {
    args: ['sh', '/client.sh'],
    mounts: [{ source: join(PROJECT, 'deploy/compose/client.sh'), target: '/client.sh' }],
  })
  expect(await client.exited, client.output).toBe(0)
  machine.ip('link delete eth0')
  return client.output
}

export function warningsOf({ logs }) {
  return logs.filter(({ level }) => level === 'warn' || level === 'error').map(({ msg }) => msg)
}

/** The warning that depends on the host's net.core.rmem_max. */
export const isAboutBuffers = (warning) => warning.includes('grants receive buffers')
