// A small site, and the sound packets that its clients would send.
import { dhcpPacket, hex, httpBoot, ip, ipxe, pxe, tlv, u16 } from '../support/dhcp-packets.js'
import * as v6 from '../support/dhcp6-packets.js'
import { ack, readRequest, tftpError } from '../support/tftp-packets.js'

export const MAC = '52:54:00:00:00:01'
export const STRANGER = '52:54:00:00:00:99'
export const SERVER = '192.0.2.1'
export const SERVER6 = '2001:db8:1::1'
export const ADDRESS = '192.0.2.10'
export const LEASED = '192.0.2.100'
export const LEASED6 = '2001:db8:1::100'
const ADDRESS6 = '2001:db8:1::10'
const RELAY = '192.0.2.254'

export const CONFIG = {
  'backend-file-path': 'hardware.yaml',
  'osie-url': `http://${SERVER}/hook`,
  networks: {
    lab: {
      address: '192.0.2.0/24',
      gateway: RELAY,
      nameServers: [SERVER],
      assignmentRange: `${LEASED}-109`,
      ipv6: { address: '2001:db8:1::/64', assignmentRange: `${LEASED6}-2001:db8:1::109` },
    },
  },
  profiles: {
    rescue: { match: { arch: 'x86_64' }, kernel: 'linux', cmdline: 'host={{ hostname }}' },
  },
}

export const HARDWARE = {
  [MAC]: {
    hostname: 'node1',
    ipAddress: ADDRESS,
    ipv6Address: ADDRESS6,
    netboot: { allowPxe: true, profile: 'rescue', rpi: { serialNum: '1234abcd' } },
  },
  '52:54:00:00:00:02': { ipAddress: '192.0.2.11', clientId: 'ff:00:00:01', vlanID: 7 },
}

const agent = tlv({ 1: 'port7', 2: hex('0a0b'), 5: ip('192.0.2.0'), 11: ip(RELAY), 19: [] })
const chose = (address) => ({ 50: ip(address), 54: ip(SERVER) })

export const DHCP_PACKETS = [
  ...[MAC, STRANGER].flatMap((mac) => {
    const address = mac === MAC ? ADDRESS : LEASED
    return [
      { options: { ...pxe(0), 55: [1, 3, 6, 43, 67, 119, 121], 12: 'name' } },
      { options: { ...httpBoot(16), 57: u16(576), 118: ip(SERVER) } },
      { giaddr: RELAY, options: { ...pxe(11), 82: agent } },
      { type: 'REQUEST', options: { ...ipxe(7), ...chose(address) } },
      { type: 'REQUEST', ciaddr: address, options: { ...pxe(7), 43: tlv({ 71: [0, 0, 0, 0] }) } },
      { type: 'RELEASE', ciaddr: address, options: { 54: ip(SERVER) } },
      { type: 'DECLINE', options: chose(address) },
      { type: 'INFORM', ciaddr: address, options: { 81: '\0\0\0name.example' } },
    ].map((packet) => ({ mac, ...packet }))
  }),
  { mac: '52:54:00:00:00:77', options: { ...pxe(0), 97: hex(`00 52506934 ${'01'.repeat(12)}`) } },
  { mac: MAC, options: { 60: 'U-Boot.armv8', 93: u16(22) } },
  { mac: MAC, options: { 52: [3] }, file: tlv(pxe(7)), sname: tlv({ 77: '\x04iPXE' }) },
  { mac: MAC, type: '' },
  { htype: 32, options: { ...ipxe(0), 61: hex('ff000001') } },
].map(dhcpPacket)

/** Options whose length is right and whose value is not, which few changes of a byte would make. */
export const DHCP_WORDS = [12, 43, 50, 52, 53, 54, 55, 57, 60, 61, 77, 81, 82, 93, 97, 118, 175]
  .flatMap((code) => [0, 1, 4, 17, 255].map((length) => [code, Buffer.alloc(length, length)]))
  .map((option) => tlv([option]))

export function dhcp6Packets(serverId) {
  const direct = [MAC, STRANGER].flatMap((mac) => {
    const ias = [v6.iaNa(1, mac === MAC ? ADDRESS6 : LEASED6)]
    return [
      { options: [...v6.pxe(), v6.option(14)] },
      { options: [...v6.httpBoot(), v6.option(25, Buffer.alloc(12)), v6.option(4, v6.u16(0, 1))] },
      { type: 'REQUEST', serverId, ias, options: [...v6.ipxe(), v6.option(39, '\0\x04name\0')] },
      ...['RENEW', 'RELEASE', 'DECLINE'].map((type) => ({ type, serverId, ias })),
      ...['CONFIRM', 'REBIND'].map((type) => ({ type, ias })),
      { type: 'INFORMATION-REQUEST', ias: [], options: v6.pxe() },
    ].map((message) => v6.message6({ duid: v6.duidOf(mac), ...message }))
  })
  const byUuid = v6.message6({ duid: hex(`0004 ${'5a'.repeat(16)}`), options: v6.pxe() })
  const options = [v6.option(18, 'port7'), v6.option(37, 'abcdswitch'), v6.option(135, u16(0))]
  const link = '2001:db8:1::2'
  return [
    ...direct,
    v6.relayed(byUuid, { link, options: [v6.option(79, hex(`0001 ${MAC}`))] }),
    v6.relayed(v6.relayed(direct[2], { link: '::', options }), { link, hops: 1 }),
  ]
}

export const DHCP6_WORDS = [1, 2, 3, 4, 5, 6, 9, 14, 15, 16, 18, 25, 37, 39, 61, 79, 135].flatMap(
  (code) => [0, 1, 8, 12, 24].map((length) => v6.option(code, Buffer.alloc(length))),
)

export const TFTP_PACKETS = [
  readRequest('undionly.kpxe', { blksize: 1468, tsize: 0, windowsize: 4, timeout: 1 }),
  readRequest(`${MAC}/ipxe.efi\xff`, { blksize: 8 }, 'netascii'),
  readRequest('autoexec.ipxe'),
  readRequest(`pxelinux.cfg/01-${MAC.replaceAll(':', '-')}`),
  readRequest('1234abcd/config.txt'),
  readRequest('ipxe.efi', {}, 'octet', 2),
  ack(1),
  tftpError(8),
]

export const SYSLOG_LINES = [
  '<34>Oct  1 22:14:15 box su[12]: failed: twice\n',
  '<13>2026-01-02T03:04:05+00:00 box app: {"level":"error","msg":"hi"}',
  '<6>node1.example.com ipxe: Booting from SAN',
  '<191>1 2026-01-02T03:04:05Z box app 7 ID4 [a@1 x="q\\"\\]" y="z"][b ip="a" ip="b"] \ufeffhi',
]

/** A solicitation and an advertisement, from their IP headers on. */
export const ROUTER_PACKETS = [133, 134].map((type) =>
  Buffer.concat([
    hex('6000 0000 0010 3aff'),
    ...['fe80::1', 'ff02::2'].map(v6.ip6),
    Buffer.alloc(16).fill(type, 0, 1),
  ]),
)

const request = (start, headers = [], body = '') =>
  [`${start} HTTP/1.1`, `Host: ${SERVER}`, 'Connection: close', ...headers, '', body].join('\r\n')

export const HTTP_REQUESTS = [
  request(`GET /${MAC}/auto.ipxe?platform=efi&arch=x86_64&serial=a`, ['User-Agent: iPXE/1']),
  request('GET /auto.ipxe', [`X-Forwarded-For: ${LEASED}`]),
  request('GET /auto.ipxe?platform=pcbios', [`X-Forwarded-For: ${ADDRESS6}`]),
  request('GET /ipxe/ipxe.efi', ['Range: bytes=5-90', 'If-None-Match: "a"']),
  request('GET /assets/linux', ['Range: bytes=-5', 'Connection: upgrade', 'Upgrade: h2c']),
  request(`GET /iso/${MAC}/hook.iso`),
  request(`GET /files/${'A'.repeat(32)}/linux`),
  request('POST /phone-home', ['Transfer-Encoding: chunked'], '1\r\na\r\n0\r\n\r\n'),
  request('POST /events', ['Content-Length: 13', 'Expect: 100-continue'], '{"state":"a"}'),
  ...['nocloud/network-config', '2009-04-04/meta-data', 'metadata', 'metrics', 'readyz'].map(
    (path) => request(`GET /${path}`, [`X-Forwarded-For: ${ADDRESS}`]),
  ),
]

export const ADMIN_TOKEN = 'token-of-the-lab-0123456789abcdef'
export const ADMIN_REQUESTS = [
  ...['status', 'machines', 'machines/node1', 'discovered', 'leases', 'events', 'openapi.json'],
  ...[`machines/${MAC}/explanation?firmware=bios`, `machines/${LEASED6}/explanation`],
]
  .map((path) => request(`GET /api/v1/${path}`, [`Authorization: Bearer ${ADMIN_TOKEN}`]))
  .concat(request('GET /page/main.js', ['Origin: http://a']))
