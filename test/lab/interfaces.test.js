import { expect, test } from 'vitest'
import { ADDRESS6, host6, lease6, PREFIX, SERVER6 } from './ipv6-support.js'
import { expectScripts, tftpScriptIn } from './scripts-support.js'
import { ADDRESS, MAC, SERVER, smallLab, udhcpc } from './support.js'

const NIC = { network: 'late', mac: '02:00:00:00:00:01' }
const ADDRESSES = [`${SERVER}/24`, `${SERVER6}/64`]

test.each([true, false])(
  'with --native-sockets=%s, an interface is served when it appears, gets its addresses, returns or is made anew',
  async (native) => {
    const record = { ipAddress: ADDRESS, ipv6Address: ADDRESS6, netboot: { allowPxe: true } }
    const { lab } = await smallLab({ [MAC]: record })
    const networks = { late: { address: '192.0.2.0/24', ipv6: { address: PREFIX } } }
    const server = await host6(lab, {})
    const config = lab.write('aglet.yaml', {
      networks,
      'native-sockets': native,
      ...tftpScriptIn(lab),
    })
    const aglet = await server.aglet([`--config=${config}`])
    const machine = await host6(lab, { eth0: { network: lab.network('late'), mac: MAC } })
    machine.ip(`address add ${ADDRESS}/24 dev eth0`)

    async function expectServed(when) {
      const [lease, { new_ip6_address }] = await Promise.all([udhcpc(machine), lease6(machine)])
      expect([lease?.ip, lease?.serverid, new_ip6_address], when).toEqual([
        ADDRESS,
        SERVER,
        ADDRESS6,
      ])
      for (const host of [SERVER, SERVER6]) {
        await expectScripts(machine, host)
        const text = `${when} at ${host}`
        const log = () => machine.run(['bash', '-c', `echo '${text}' > /dev/udp/${host}/514`])
        await expect.poll(async () => (await log()) && aglet.output).toContain(text)
      }
    }
    const addAddresses = () =>
      server.ip(...ADDRESSES.map((one) => `address replace ${one} dev eth0`))

    lab.connect(server, 'eth0', NIC)
    expect(await udhcpc(machine, { tries: 1 })).toBeUndefined()
    addAddresses()
    await expectServed('new')

    server.ip('link set eth0 down', 'link set eth0 up')
    addAddresses()
    await expectServed('returned')

    server.ip('link delete eth0')
    lab.connect(server, 'eth0', { ...NIC, addresses: ADDRESSES })
    await expectServed('made anew')
    expect(aglet.output).not.toContain('"stack"')
  },
)
