import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, test } from 'vitest'
import { Mutator } from '../fuzz/mutator.js'
import { Random } from '../fuzz/random.js'
import { ADMIN_TOKEN, CONFIG, HARDWARE } from '../fuzz/seeds.js'
import { HARDWARE_FILES } from '../fuzz/targets/files.js'
import { SEED } from '../support/seed.js'
import { readRequest } from '../support/tftp-packets.js'
import { host6, SERVER6 } from './ipv6-support.js'
import { expectScripts, tftpScriptIn } from './scripts-support.js'
import { ADDRESS, MAC, SERVER, smallLab, udhcpc } from './support.js'

const SEND = join(import.meta.dirname, '..', 'fuzz', 'send.js')
/** A machine that no mutated packet or record speaks for. */
const BYSTANDER = { mac: '02:aa:bb:cc:dd:ee', address: '192.0.2.222' }

describe.each([true, false])('with --native-sockets=%s', (native) => {
  async function startSite() {
    const { lab, network, server } = await smallLab()
    server.ip(`address add ${SERVER6}/64 dev eth0 nodad`)
    lab.write('hardware/sound.yaml', HARDWARE)
    const config = lab.write('aglet.yaml', {
      ...CONFIG,
      'backend-file-path': 'hardware',
      'native-sockets': native,
      'trusted-proxies': ADDRESS,
      'asset-dir': '.',
      'iso-enabled': true,
      'iso-url': lab.write('linux', Buffer.alloc(100_000)),
      'admin-addr': `${SERVER}:8081`,
      'admin-token-file': lab.write('token', ADMIN_TOKEN, 0o600),
      'tftp-timeout': '100ms',
      ...tftpScriptIn(lab),
      ...certificateIn(server),
    })
    const aglet = await server.aglet([`--config=${config}`])
    const addresses = [`${ADDRESS}/24`, '2001:db8:1::10/64']
    const client = await host6(lab, { eth0: { network, addresses } })

    /** A machine that is added now is served, so every file before it has been read. */
    async function expectUnharmed() {
      const record = { ipAddress: BYSTANDER.address, netboot: { allowPxe: true } }
      lab.write('hardware/bystander.yaml', { [BYSTANDER.mac]: record })
      const machine = await lab.host({ eth0: { network, mac: BYSTANDER.mac } })
      const leased = async () => aglet.status ?? (await udhcpc(machine, { tries: 1 }))?.ip
      await expect.poll(leased).toBe(BYSTANDER.address)
      machine.ip(`address add ${BYSTANDER.address}/24 dev eth0`)
      await expectScripts(machine, SERVER)
      // A stack is logged for an error that no code expected, even where the process outlives it.
      expect(aglet.logs.flatMap(({ stack }) => stack ?? [])).toEqual([])
    }
    return { lab, aglet, client, expectUnharmed }
  }

  test('mutated packets, requests and records harm nobody else', async () => {
    const { lab, client, expectUnharmed } = await startSite()
    const sender = await client.run([process.execPath, SEND, String(SEED), '2000', '100'])
    expect(sender.status, sender.output).toBe(0)
    expect(Object.keys(JSON.parse(sender.output))).toEqual(
      expect.arrayContaining('dhcp boot-server dhcp6 tftp tftp6 http http6 https admin'.split(' ')),
    )
    const records = new Mutator({ seeds: HARDWARE_FILES, isText: true }, new Random(SEED))
    for (let number = 0; number < 100; number++)
      lab.write(`hardware/${number}.yaml`, records.next())
    await expectUnharmed()
  })

  test('a request from port 0, one that ends its connection, and a lack of descriptors are outlived', async () => {
    const { lab, aglet, client, expectUnharmed } = await startSite()
    const rule = 'udp dport 69 udp sport set 0'
    client.exec('nft', `table ip t { chain out { type filter hook output priority 0; ${rule}; }; }`)
    const request = lab.write('request', readRequest('autoexec.ipxe'))
    client.exec('bash', '-c', `cat ${request} > /dev/udp/${SERVER}/69`)
    await aglet.waitFor('never acknowledged', 60_000)

    // What follows the request is no HTTP, so the connection closes before the script is made.
    const lines = [`GET /${MAC}/auto.ipxe?platform=efi HTTP/1.1`, 'Host: a', '', '\0', '']
    client.exec(
      'bash',
      '-c',
      `cat ${lab.write('http', lines.join('\r\n'))} > /dev/tcp/${SERVER}/8080`,
    )

    const limitTo = (count) =>
      client.exec('prlimit', `--pid=${aglet.child.pid}`, `--nofile=${count}:`)
    limitTo(3)
    // Long enough for each timer that looks for new interfaces.
    await sleep(2500)
    limitTo(1024)
    await expectUnharmed()
  })
})

function certificateIn(host) {
  const [cert, key] = ['tls.crt', 'tls.key'].map((name) => join(host.lab.folder, name))
  const request = 'req -x509 -noenc -subj /CN=lab -newkey ec -pkeyopt ec_paramgen_curve:P-256'
  host.exec('openssl', ...request.split(' '), '-out', cert, '-keyout', key)
  return { 'tls-cert-file': cert, 'tls-key-file': key }
}
