// Machines on this host's link that boot one after another: DHCP, a binary by TFTP, the script and its
// kernel. Like firmware, one that fails starts again. Prints a line of JSON for each start, failure and
// boot. Once its input closes, it starts no more. The host must own every address of the pool.
import { createHash } from 'node:crypto'
import { createSocket } from 'node:dgram'
import { EventEmitter, once } from 'node:events'
import { get } from 'node:http'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { dhcpPacket, ip, parseDhcp, pxe } from './dhcp-packets.js'
import { macOf } from './kubernetes.js'
import { ack, parseTftp, readRequest } from './tftp-packets.js'

const AT_ONCE = 8
const MAX_MACHINES = 1500
const LIMIT_MS = 240_000
const PAUSE_MS = 100
const PATIENCE_MS = 3000
const BLOCK_BYTES = 1400

const patience = () => ({ signal: AbortSignal.timeout(PATIENCE_MS) })
const tell = (event) => console.log(JSON.stringify(event))
const replies = new EventEmitter()
const dhcp = createSocket('udp4')
let [machines, xids, open] = [0, 0, true]

async function lease(mac) {
  const xid = ++xids
  const ask = async (type, options, awaited) => {
    const packet = dhcpPacket({ type, mac, xid, flags: 0x8000, options: { ...pxe(0), ...options } })
    dhcp.send(packet, 67, '255.255.255.255')
    return (await once(replies, `${xid} ${awaited}`, patience()))[0]
  }
  const { yiaddr, serverId } = await ask('DISCOVER', {}, 'OFFER')
  const reply = await ask('REQUEST', { 50: ip(yiaddr), 54: ip(serverId) }, 'verdict')
  if (reply.type === 'NAK') throw new Error('NAK')
  return reply
}

async function tftp({ yiaddr, siaddr, file }) {
  const socket = createSocket('udp4')
  try {
    await once(socket.bind(0, yiaddr), 'listening')
    // Only the address that was asked is heard.
    socket.connect(69, siaddr)
    await once(socket, 'connect')
    socket.send(readRequest(file, { blksize: BLOCK_BYTES }))
    const hash = createHash('sha256')
    for (let blocks = 0; ;) {
      const { block = 0, data, error } = parseTftp((await once(socket, 'message', patience()))[0])
      if (error !== undefined) throw new Error(`TFTP error ${error}`)
      socket.send(ack(block))
      if (block !== blocks + 1) continue
      blocks++
      hash.update(data)
      if (data.length < BLOCK_BYTES) return hash.digest('hex')
    }
  } finally {
    socket.on('error', () => {})
    setImmediate(() => socket.close())
  }
}

async function http(url, localAddress) {
  const request = get(url, { localAddress, agent: false, ...patience() })
  const [response] = await once(request, 'response')
  request.on('error', () => {})
  if (response.statusCode !== 200) throw new Error(`status ${response.statusCode} for ${url}`)
  return text(response)
}

async function boot(mac) {
  const given = await lease(mac)
  const { yiaddr: address, siaddr: server } = given
  const binary = await tftp(given)
  const script = await http(`http://${server}:8080/${mac}/auto.ipxe`, address)
  const kernel = await http(/--name kernel (\S+)/.exec(script)[1], address)
  return { address, server, binary, kernel }
}

async function bootInTurn() {
  while (open && machines < MAX_MACHINES) {
    const mac = macOf(0x1000 + machines++)
    tell({ event: 'start', mac })
    for (let booted; !booted; await sleep(PAUSE_MS)) {
      booted = await boot(mac).catch((error) => {
        tell({ event: 'failure', mac, why: String(error.code ?? error.message) })
      })
      if (booted) tell({ event: 'boot', mac, ...booted })
    }
  }
}

dhcp.on('message', (data) => {
  const reply = parseDhcp(data)
  replies.emit(`${reply.xid} ${reply.type === 'OFFER' ? 'OFFER' : 'verdict'}`, reply)
})
await once(dhcp.bind(68), 'listening')
dhcp.setBroadcast(true)
process.stdin.on('end', () => (open = false)).resume()
setTimeout(() => process.exit(1), LIMIT_MS)
await Promise.all(Array.from({ length: AT_ONCE }, bootInTurn))
process.stdout.write('', () => process.exit(0))
