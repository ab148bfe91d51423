// Sends each line's datagram, and prints the replies. A line is "<address> <port> <hex>" in both
// directions. Usage: ask-udp.js <own address> <own port>
import { createSocket } from 'node:dgram'
import { createInterface } from 'node:readline'

const [own, ownPort] = process.argv.slice(2)
const socket = createSocket(own.includes(':') ? 'udp6' : 'udp4')
socket.on('message', (data, { address, port }) => console.log(address, port, data.toString('hex')))
socket.bind(Number(ownPort), own, () => {
  createInterface({ input: process.stdin })
    .on('line', (line) => {
      const [address, port, hex] = line.split(' ')
      socket.send(Buffer.from(hex, 'hex'), Number(port), address)
    })
    .on('close', () => socket.close())
})
