// Sends mutated packets and requests to each listener of a daemon that serves the site of seeds.js,
// and prints how many answers each gave. Replies go wherever a packet says, so this runs only in the
// lab. Usage: send.js <seed> <datagrams> <requests>
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { connect } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { connect as connectTls } from 'node:tls'
import { serverDuid } from '../../dist/dhcp6/identity.js'
import { openRouterSocket } from '../../dist/net/router-socket.js'
import { Mutator } from './mutator.js'
import { Random } from './random.js'
import * as sound from './seeds.js'

const BURST = 50
const LARGEST_DATAGRAM = 65_507
/** After this much silence a request may be unfinished, and its end says so. */
const QUIET_MS = 50
const { SERVER, SERVER6 } = sound

const [seed, datagrams, requests] = process.argv.slice(2).map(Number)
const random = new Random(seed)
const answers = {}
const count = (name) => (answers[name] = (answers[name] ?? 0) + 1)

async function sendMutated(inputs, send) {
  const mutator = new Mutator(inputs, random)
  for (let sent = 1; sent <= datagrams; sent++) {
    await send(mutator.next())
    if (sent % BURST === 0) await sleep(5)
  }
}

async function sendDatagrams(name, address, port, ownPort, inputs) {
  const socket = createSocket(address.includes(':') ? 'udp6' : 'udp4')
  await once(socket.bind(ownPort), 'listening')
  socket.on('message', () => count(name)).unref()
  const send = (data) => new Promise((sent) => socket.send(data, port, address, sent))
  await sendMutated(inputs, send)
  await send('')
  for (const start of inputs.seeds.slice(0, 4))
    await send(
      Buffer.concat([Buffer.from(start), Buffer.alloc(LARGEST_DATAGRAM, '[')], LARGEST_DATAGRAM),
    )
}

async function sendRequests(name, open, seeds) {
  const words = ['\r\n', 'HEAD', 'POST', 'CONNECT', 'HTTP/1.0', 'chunked', 'fe80::1%eth0', '%2e%2e']
  const mutator = new Mutator({ seeds, words, isText: true }, random)
  for (let sent = 0; sent < requests; sent++) {
    const socket = open().on('error', () => {})
    socket.setTimeout(QUIET_MS, () => socket.end())
    // Some clients leave at the first byte of the answer, and the others hear it out.
    const leaves = random.below(4) === 0
    socket.once('data', () => (count(name), leaves && socket.destroy())).write(mutator.next())
    await new Promise((closed) => socket.on('close', closed))
  }
}

const dhcp = { seeds: sound.DHCP_PACKETS, words: sound.DHCP_WORDS }
const dhcp6 = { seeds: sound.dhcp6Packets(serverDuid(SERVER6)), words: sound.DHCP6_WORDS }
const syslog = { seeds: sound.SYSLOG_LINES, isText: true }
await sendDatagrams('dhcp', SERVER, 67, 68, dhcp)
await sendDatagrams('boot-server', SERVER, 4011, 0, dhcp)
await sendDatagrams('dhcp6', 'ff02::1:2%eth0', 547, 546, dhcp6)
for (const [family, address] of Object.entries({ '': SERVER, 6: SERVER6 })) {
  await sendDatagrams(`tftp${family}`, address, 69, 0, { seeds: sound.TFTP_PACKETS })
  await sendDatagrams('syslog', address, 514, 0, syslog)
  await sendRequests(`http${family}`, () => connect(8080, address), sound.HTTP_REQUESTS)
}
const tls = { host: SERVER, port: 7443, rejectUnauthorized: false }
await sendRequests('https', () => connectTls(tls), sound.HTTP_REQUESTS)
await sendRequests('not TLS', () => connect(7443, SERVER), sound.HTTP_REQUESTS)
await sendRequests('admin', () => connect(8081, SERVER), sound.ADMIN_REQUESTS)

const frames = await openRouterSocket(() => {}, console.error)
await sendMutated({ seeds: sound.ROUTER_PACKETS, maxBytes: 128 }, (packet) => {
  if (packet.length > 0) frames.send(packet, 'eth0', 'ff:ff:ff:ff:ff:ff')
})
frames.close()
console.log(JSON.stringify(answers))
