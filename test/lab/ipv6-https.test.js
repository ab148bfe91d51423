import { expect, test } from 'vitest'
import { ADDRESS6, host6, ipv6Lab, lease6, PREFIX, SERVER6 } from './ipv6-support.js'
import { MAC } from './support.js'

/** What iPXE says of itself: its user class, and x86_64 UEFI. */
const AS_IPXE = `option dhcp6.ipxe-class code 15 = string;
send dhcp6.ipxe-class 00:04:69:50:58:45;
send dhcp6.client-arch-type 7;
also request dhcp6.bootfile-url;`

test('DHCPv6 names the script by HTTPS, and the script its kernel, at an IPv6 address', async () => {
  const { lab, network, server } = await ipv6Lab({
    [MAC]: { ipv6Address: ADDRESS6, netboot: { allowPxe: true, profile: 'guest' } },
  })
  const [cert, key] = [`${lab.folder}/cert`, `${lab.folder}/key`]
  const request = `req -x509 -newkey ed25519 -nodes -subj /CN=aglet -addext subjectAltName=IP:${SERVER6}`
  server.exec('openssl', ...request.split(' '), '-out', cert, '-keyout', key)
  const config = lab.write('aglet.yaml', {
    'tls-cert-file': cert,
    'tls-key-file': key,
    'dhcp-http-ipxe-script-scheme': 'https',
    networks: { lan: { ipv6: { address: PREFIX } } },
    profiles: { guest: { kernel: lab.write('linux', 'a kernel') } },
  })
  await server.aglet(['--config', config])

  const client = await host6(lab, { eth0: { network, mac: MAC } })
  const get = async (host, url) => (await host.run(['curl', '-sS', '--cacert', cert, url])).output
  const base = `https://[${SERVER6}]:7443/`
  const { new_dhcp6_bootfile_url: scriptUrl } = await lease6(client, AS_IPXE)
  expect(scriptUrl).toBe(`${base}${MAC}/auto.ipxe`)
  const [kernelUrl] = /https?:\S+/.exec(await get(client, scriptUrl))
  expect(kernelUrl).toContain(`${base}files/`)
  expect(await get(client, kernelUrl)).toBe('a kernel')

  const other = await host6(lab, { eth0: { network, addresses: ['2001:db8:1::77/64'] } })
  expect(await get(other, scriptUrl)).toContain('for another machine')
})
