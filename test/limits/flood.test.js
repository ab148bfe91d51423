import { setImmediate as nextTurn } from 'node:timers/promises'
import { expect, onTestFinished, test } from 'vitest'
import { loadUdpDriver } from '../../src/net/udp-driver.ts'

const BATCH = 64

test.runIf(process.platform === 'linux')(
  'a flooded DHCP socket loses its precedence over the others, and gets it back',
  async () => {
    const { driver } = await loadUdpDriver(true)
    let received = 0
    let flooding = true
    const send = () => socket.send(Buffer.of(1), path)
    const socket = await driver.open({
      address: '127.0.0.1',
      port: 0,
      urgent: true,
      onError: expect.fail,
      // Each packet sends another, so the queue never empties.
      onDatagram: () => void (received++, flooding && send()),
    })
    onTestFinished(() => socket.close())
    const path = { remoteAddress: '127.0.0.1', remotePort: socket.port, localAddress: '127.0.0.1' }
    async function readInOneTurn() {
      for (received = 0; received === 0;) await nextTurn()
      return received
    }
    const crowd = () => Array.from({ length: 2 * BATCH }, send)

    crowd()
    expect(await readInOneTurn()).toBe(32 * BATCH)
    expect([await readInOneTurn(), await readInOneTurn()]).toEqual([BATCH, BATCH])
    flooding = false
    // A batch that is not full tells that the queue is empty.
    send()
    for (let turn = 0; turn < 5; turn++) await nextTurn()
    crowd()
    expect(await readInOneTurn()).toBe(2 * BATCH)
  },
)
