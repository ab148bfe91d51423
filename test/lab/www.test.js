import { expect, test } from 'vitest'
import { serveWww } from '../../scripts/lab/guest.js'
import { SERVER, smallLab } from './support.js'

test("the lab's web server leaves no child behind for a client that has gone quiet", async () => {
  const { lab, network, server } = await smallLab()
  lab.write('www/file', 'text')
  const httpd = serveWww(server)
  const sockets = (state) => server.exec('ss', '-Hntp', 'state', state)
  await expect.poll(() => sockets('listening')).toContain('busybox')
  const client = await lab.host({ eth0: { network, addresses: ['192.0.2.9/24'] } })
  client.start(['busybox', 'nc', SERVER, '8000'])
  await expect.poll(() => sockets('established')).toContain('busybox')
  httpd.stop()
  await expect.poll(() => sockets('all')).not.toContain('busybox')
})
