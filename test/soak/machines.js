// Runs on the machines' host. For each `{ id, mac }` from its parent it boots that machine as
// firmware would, trying each step again until it works, and answers with what the machine got.
import { createHash, randomInt } from 'node:crypto'
import { createSocket } from 'node:dgram'
import { on, once } from 'node:events'
import { get } from 'node:http'
import { buffer } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { dhcpPacket, ip, parseDhcp, pxe } from '../support/dhcp-packets.js'
import { ack, parseTftp, readRequest } from '../support/tftp-packets.js'

const BROADCAST_FLAG = 0x8000
const DHCP_WAIT_MS = 1000
const DOWNLOAD_WAIT_MS = 20_000
const RETRY_MS = 200
const TFTP = { blksize: 1468, windowsize: 4, timeout: 1 }

const digestOf = (bytes) => createHash('sha256').update(bytes).digest('hex')

const dhcp = createSocket('udp4')
await once(dhcp.bind(68), 'listening')
dhcp.setBroadcast(true)
dhcp.on('message', (data) => {
  const reply = parseDhcp(data)
  // Also an ACK that comes too late for its request is a promise that the server has made.
  if (reply.type === 'ACK') {
    const mac = data.subarray(28, 34).toString('hex').match(/../g).join(':')
    process.send({ lease: { mac, address: reply.yiaddr } })
  }
  dhcp.emit(`reply ${reply.xid}`, reply)
})

async function ask(mac, type, options) {
  const xid = randomInt(2 ** 32)
  const packet = { mac, type, xid, flags: BROADCAST_FLAG, options: { ...pxe(0), ...options } }
  dhcp.send(dhcpPacket(packet), 67, '255.255.255.255', () => {})
  return (await once(dhcp, `reply ${xid}`, { signal: AbortSignal.timeout(DHCP_WAIT_MS) }))[0]
}

async function lease(mac) {
  const offer = await ask(mac, 'DISCOVER')
  const reply = await ask(mac, 'REQUEST', { 50: ip(offer.yiaddr), 54: ip(offer.serverId) })
  if (reply.type !== 'ACK') throw new Error(`the answer was a ${reply.type}`)
  return reply
}

async function tftp({ yiaddr, siaddr, file }) {
  const socket = createSocket('udp4')
  const send = (data, port) => new Promise((sent) => socket.send(data, port, siaddr, sent))
  const blocks = []
  try {
    await once(socket.bind(0, yiaddr), 'listening')
    const silent = new AbortController()
    const silence = setTimeout(() => silent.abort(), 3000 * TFTP.timeout)
    const packets = on(socket, 'message', { signal: silent.signal })
    void send(readRequest(file, TFTP), 69)
    let acknowledged = 0
    for await (const [packet, { port }] of packets) {
      silence.refresh()
      const { block, data, error } = parseTftp(packet)
      if (error !== undefined) throw new Error(`TFTP error ${error}`)
      const isNext = block === blocks.length + 1
      if (isNext) blocks.push(data)
      const isLast = isNext && data.length < TFTP.blksize
      if (isLast || !isNext || blocks.length - acknowledged >= TFTP.windowsize)
        await send(ack((acknowledged = blocks.length)), port)
      if (!isLast) continue
      await send('<6>ipxe: loaded', 514)
      return Buffer.concat(blocks)
    }
  } finally {
    socket.close()
  }
}

async function http(url, localAddress) {
  const request = get(url, {
    localAddress,
    agent: false,
    signal: AbortSignal.timeout(DOWNLOAD_WAIT_MS),
  })
  const [response] = await once(request, 'response')
  request.on('error', () => {})
  const body = await buffer(response)
  if (response.statusCode !== 200) throw new Error(`HTTP ${response.statusCode}`)
  return body
}

async function boot(mac, patienceMs) {
  const deadline = Date.now() + patienceMs
  async function insist(name, step) {
    for (;;) {
      try {
        return await step()
      } catch (cause) {
        if (Date.now() > deadline) throw new Error(`${name}: ${cause.message}`, { cause })
        await sleep(RETRY_MS)
      }
    }
  }
  const leased = await insist('DHCP', () => lease(mac))
  const binary = await insist('TFTP', () => tftp(leased))
  const scriptUrl = `http://${leased.siaddr}:8080/${mac}/auto.ipxe?platform=pcbios`
  const script = String(await insist('the script', () => http(scriptUrl, leased.yiaddr)))
  const [kernelUrl] = /http:\S+\/vmlinuz/.exec(script) ?? []
  const kernel = await insist('the kernel', () => http(kernelUrl, leased.yiaddr))
  return { script, digests: [binary, kernel].map(digestOf) }
}

process.on('message', async ({ id, mac, patienceMs }) => {
  const result = await boot(mac, patienceMs).catch(({ message }) => ({ failure: message }))
  process.send({ id, ...result })
})
process.on('disconnect', () => process.exit())
console.log('machines are ready')
