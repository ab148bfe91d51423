import { randomBytes } from 'node:crypto'
import { describe, expect, onTestFinished, test } from 'vitest'
import { loadUdpDriver } from '../../src/net/udp-driver.ts'
import { udpClient } from '../support/aglet.js'

const drivers = new Set([(await loadUdpDriver(true)).driver, (await loadUdpDriver(false)).driver])

test('Linux gets the native driver', () => {
  const names = [...drivers].map(({ name }) => name)
  expect(names).toEqual(process.platform === 'linux' ? ['native', 'portable'] : ['portable'])
})

describe.each([...drivers].map((driver) => [driver.name, driver]))('%s', (_name, driver) => {
  async function open(onDatagram, options) {
    const errors = []
    const socket = await driver.open({
      address: '127.0.0.1',
      port: 0,
      onDatagram,
      onError: (error) => errors.push(error),
      ...options,
    })
    onTestFinished(() => socket.close())
    return { socket, errors, client: await udpClient() }
  }
  const echo = (datagram, socket) => socket.send(datagram.data, datagram)

  test('a datagram comes with its path, and the reply leaves from the port asked', async () => {
    let seen
    const { socket, client } = await open((datagram, from) => echo((seen = datagram), from))
    client.send('ping', socket.port)
    expect(await client.next()).toEqual({
      data: Buffer.from('ping'),
      address: '127.0.0.1',
      port: socket.port,
    })
    expect(seen).toMatchObject({
      remoteAddress: '127.0.0.1',
      remotePort: client.port,
      localAddress: '127.0.0.1',
      broadcast: false,
    })
    expect(seen.link.addresses).toContainEqual({ address: '127.0.0.1', mask: '255.0.0.0' })
  })

  test('more datagrams than one batch holds keep their order', async () => {
    const { socket, client } = await open(echo)
    const sent = Array.from({ length: 150 }, (_, index) => `packet ${index}`)
    for (const text of sent) client.send(text, socket.port)
    for (const text of sent) expect(String((await client.next()).data)).toBe(text)
  })

  test('a segmented send arrives as separate datagrams, though its buffer is reused at once', async () => {
    const whole = randomBytes(70 * 100 + 33)
    const { socket, client } = await open((datagram, from) => {
      const copy = Buffer.from(whole)
      from.send(copy, datagram, 100)
      copy.fill(0)
    })
    client.send('go', socket.port)
    for (let offset = 0; offset < whole.length; offset += 100) {
      expect((await client.next()).data).toEqual(whole.subarray(offset, offset + 100))
    }
  })

  test('a handler that throws, or a send that fails, costs only that datagram', async () => {
    const { socket, client, errors } = await open((datagram, from) => {
      if (String(datagram.data) === 'throw') throw new Error('our bug')
      from.send(Buffer.alloc(65_530), datagram)
      echo(datagram, from)
    })
    client.send('throw', socket.port)
    client.send('ok', socket.port)
    expect(String((await client.next()).data)).toBe('ok')
    await expect
      .poll(() => errors.map((error) => error.code ?? error.message))
      .toEqual(['our bug', 'EMSGSIZE'])
  })

  test('a send to port 0, which any sender can claim, is reported and never thrown', async () => {
    const { socket, errors } = await open(echo)
    const path = { localAddress: '127.0.0.1', remoteAddress: '127.0.0.1', remotePort: 0 }
    socket.send(Buffer.from('reply'), path)
    await expect.poll(() => errors.map(({ code }) => code)).toEqual(['EINVAL'])
  })

  test('what was sent before closing still leaves', async () => {
    const { socket, client } = await open((datagram, from) => {
      echo(datagram, from)
      from.close()
    })
    client.send('last', socket.port)
    expect(String((await client.next()).data)).toBe('last')
  })

  test('a port in use and an address that is not ours are told apart', async () => {
    const { socket } = await open(echo, { broadcast: true })
    await expect(open(echo, { port: socket.port, broadcast: true })).rejects.toMatchObject({
      code: 'EADDRINUSE',
    })
    await expect(open(echo, { address: '203.0.113.201' })).rejects.toMatchObject({
      code: 'EADDRNOTAVAIL',
    })
  })

  test('the receive buffer is set and read back', async () => {
    expect((await open(echo, { bufferBytes: 50_000 })).socket.receiveBufferBytes).toBe(50_000)
  })
})
