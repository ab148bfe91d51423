import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { decideBoot } from '../../../dist/boot/decision.js'
import { machineScript } from '../../../dist/boot/machine-script.js'
import { readConfigFile } from '../../../dist/config/config-file.js'
import { BadValue } from '../../../dist/config/errors.js'
import { linkProfiles } from '../../../dist/config/profiles/link-profiles.js'
import { readTemplate, render, VARIABLES } from '../../../dist/config/profiles/template.js'
import { decode } from '../../../dist/dhcp/codec.js'
import { serveDhcp } from '../../../dist/dhcp/server.js'
import { readHardwareObject } from '../../../dist/hardware/formats/manifest.js'
import { readHardware } from '../../../dist/hardware/formats/read-hardware.js'
import { withNetworks } from '../../../dist/hardware/inherit.js'
import { MachineIndex } from '../../../dist/hardware/machine-index.js'
import { parseJson } from '../../../dist/hardware/stores/kubernetes/json.js'
import { answerMetadata } from '../../../dist/metadata/answer.js'
import { dhcpPacket, ipxe } from '../../support/dhcp-packets.js'
import { orRefusal } from '../fuzz.js'
import { ADDRESS, MAC, SERVER } from '../seeds.js'
import { LINK, openSite } from '../site.js'

/** Every key that a schema knows, so that a new field is fuzzed without a word here. */
function keysOf(schema) {
  const keys = new Set()
  const path = new URL(`../../../schemas/${schema}.schema.json`, import.meta.url)
  JSON.parse(readFileSync(path, 'utf8'), (key, value) => {
    if (key === 'properties') for (const name of Object.keys(value)) keys.add(name)
    return value
  })
  return [...keys]
}

const YAML_WORDS = ['&a ', '*a', '<<: ', '- ', '---\n', '|\n', '? ', '!!x ', '[[]]', '{a: b}', '~']
const DOCUMENTS = [['metadata'], ['nocloud', 'network-config'], ['nocloud', 'meta-data']]

const RECORDS = [
  `hostname: n1, netboot: {allowPxe: true, profile: rescue, once: true, kernelArgs: [a=b]}`,
  `netboot: {allowPxe: y, ipxeScriptUrl: "data:;base64,IyFpcHhl"}, vlanID: 7, leaseTime: 1h`,
  `netboot: {allowPxe: 1, console: tty0, osie: {kernel: k}}, domainSearch: [a.example]`,
  `dhcpOptions: [{option: 224, type: text, value: a}], ipv6Address: "2001:db8:1::10"`,
  `routes: [{destination: 10.0.0.0/8, gateway: 192.0.2.2}], userData: "#!ipxe"`,
  `interfaces: [${MAC}], ports: [{bonded: true, networks: [{vlan: 9, network: lab}]}]`,
  `operatingSystem: {slug: custom_ipxe, installerData: '{"chain":"http://a/b"}'}`,
].map((fields) => `${MAC}:\n  {ipAddress: ${ADDRESS}, ${fields}}\n`)

const INTERFACE = {
  dhcp: { mac: MAC, ip: { address: ADDRESS, netmask: '255.255.255.0' }, vlan_id: '7' },
  netboot: { allowPXE: true, ipxe: { url: 'http://a/b' } },
}
const OBJECTS = [
  { spec: { interfaces: [INTERFACE], metadata: { instance: { hostname: 'n1' } } } },
  {
    metadata: { annotations: { 'aglet/ports': '[{bonded: true}]' } },
    spec: { interfaces: [INTERFACE] },
  },
].map((object) => JSON.stringify(object))

export const HARDWARE_FILES = [
  ...RECORDS,
  `x-a: &a {ipAddress: ${ADDRESS}/24}\n${MAC}:\n  <<: *a\n  netboot:\n    allowPxe: yes\n`,
  `kind: HardwareList\nitems:\n- ${OBJECTS[0]}\n`,
  JSON.stringify([{ id: 'a', network: { interfaces: [INTERFACE] } }]),
]

function checkProblems(problems) {
  return problems.map(({ message }) => {
    assert.doesNotMatch(message, /^Invalid input|Cannot read prop/, 'the words are not for a user')
    return message
  })
}

/** Reads records, and then serves the first as the daemon would: a lease, a script and metadata. */
const recordsFrom = (read, seeds, words) => async () => {
  const site = await openSite()
  const { networks } = site.site
  async function serve(context) {
    const { mac, ipAddress } = context.store.machines.byMac(context.mac).machine ?? {}
    if (mac === undefined) return
    const data = dhcpPacket({ mac, options: ipxe(7) })
    const from = { remoteAddress: '0.0.0.0', remotePort: 68, localAddress: SERVER }
    serveDhcp('dhcp', context, { data, ...from, link: LINK, broadcast: true }, { send: decode })
    const client = { mac, address: ipAddress, arch: 'x86_64', firmware: 'uefi' }
    const decision = decideBoot(context.store.machines.byMac(mac), client, context)
    if (decision.action !== 'ignore')
      assert.match(machineScript(decision, client, SERVER, context).text, /^#!ipxe/)
    const path = DOCUMENTS[context.size % DOCUMENTS.length]
    await answerMetadata(context, { path, client: ipAddress ?? ADDRESS, asked: SERVER })
  }
  return {
    seeds,
    words: [...keysOf('hardware'), ...words],
    isText: true,
    maxBytes: 512,
    close: site.close,
    async run(input) {
      const { records, problems } = read(input, networks)
      if (records.length === 0) return checkProblems(problems)
      const machines = new MachineIndex()
      for (const record of records) machines.add(record)
      const store = withNetworks({ machines, status: () => ({ state: 'current' }) }, () => networks)
      await site.observe(serve, { store, mac: records[0].mac, size: input.length })
      return [...checkProblems(problems), ...Object.keys(records[0])]
    },
  }
}

const fromFile = (input, networks) => readHardware(input, 'hardware', networks)
const fromApi = (input, networks) => readHardwareObject(parseJson(input), 'object', networks)

function config() {
  return {
    seeds: [
      'dhcp-mode: proxy\nextra-kernel-args: [quiet]\nasset-dir: files\n',
      'networks:\n  a: {address: 10.0.0.0/24, gateway: 10.0.0.1, assignmentRange: 10.0.0.5-9}\n',
      'networks:\n  a: {ipv6: {address: "fd00::/64", assignmentRange: fd00::5-fd00::9}}\n',
      'networks:\n  a: {address: 10.0.0.0/8, dhcpOptions: [{option: 26, value: 1500}]}\n',
      'x-a: &a {disk: true}\nprofiles:\n  a: *a\n  b: {menu: {entries: [a], timeout: 5}}\n',
      'profiles:\n  a: {match: {arch: arm64, mac: "52:54:*"}, chain: "http://a/b", once: true}\n',
      'profiles:\n  a: {kernel: k, initrd: [{url: "http://a/b"}], files: {f: {text: x}}}\n',
    ],
    words: [...keysOf('config'), ...YAML_WORDS],
    isText: true,
    maxBytes: 256,
    run(input) {
      const { networks, profiles, problems } = readConfigFile(input, '/nonexistent/aglet.yaml')
      linkProfiles(profiles, networks, problems)
      return checkProblems(problems)
    },
  }
}

function template() {
  const scope = Object.fromEntries(VARIABLES.map((name) => [name, name]))
  Object.assign(scope, { nameServers: ['a', 'b'], files: { f: 'url' }, userData: 'a\nshell' })
  return {
    seeds: [
      'h={{ hostname | upcase }} {{ files.f }}',
      '{{ "a/b" | url }}{{ userData }}',
      '{% if mac %}{{ files["f"] }}{% endif %}',
      '{% for a in nameServers %}{{ a }}{% endfor %}',
    ],
    words: [...VARIABLES, ...'{% %} | raw echo assign include case cycle liquid (1..3)'.split(' ')],
    isText: true,
    maxBytes: 96,
    run: (input) =>
      orRefusal(BadValue, () => {
        const text = input.toString()
        const read = readTemplate(text, { language: 'ipxe', folder: '/site' }, ['f'])
        const rendered = render(read, scope, () => 'url')
        // With `raw`, the template's author asks for it.
        assert(
          /\n|\|\s*raw/.test(text) || !rendered.includes('\nshell'),
          'a value became a command',
        )
        return 'rendered'
      }),
  }
}

export const FILE_TARGETS = {
  'hardware-yaml': recordsFrom(fromFile, HARDWARE_FILES, YAML_WORDS),
  'hardware-csv': recordsFrom(
    fromFile,
    [
      `mac,ip,dns,allowPxe\n${MAC},${ADDRESS},192.0.2.1|192.0.2.2,TRUE\n`,
      `sep=;\nhostname;MAC;bmc_password\n"a;b";="525400000001";x\nTotal;;\n`,
      Buffer.from(`\ufeffmac\tvlan\r\n${MAC}\t7.0\r\n`, 'utf16le'),
    ],
    ['"', ',', ';', '""'],
  ),
  'hardware-object': recordsFrom(fromApi, OBJECTS, ['":[],"', '":{},"', '":null,"', '":1e9,"']),
  config,
  template,
}
