// Stands before the API server, and passes on all but the events of watches: a replica behind it is as
// far behind as one can be without noticing. Usage, in the lab's folder: kubernetes-deaf-proxy.js <port> <API URL>
import { readFileSync } from 'node:fs'
import { createServer, request } from 'node:https'
import { pipeline } from 'node:stream'

const [port, api] = process.argv.slice(2)
const [ca, cert, key] = ['ca.crt', 'server.crt', 'server.key'].map((name) => readFileSync(name))

createServer({ cert, key }, (asked, reply) => {
  const { method, headers } = asked
  const url = new URL(asked.url, api)
  if (url.searchParams.has('watch')) {
    reply.flushHeaders()
    setTimeout(() => reply.end(), 1000)
    return
  }
  const onward = request(url, { method, headers, ca }, (answer) =>
    pipeline(answer, reply.writeHead(answer.statusCode, answer.headers), () => {}),
  )
  asked.pipe(onward.on('error', () => reply.destroy()))
}).listen(Number(port), () => console.log('listening'))
