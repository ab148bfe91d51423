import fc from 'fast-check'
import { dump } from 'js-yaml'
import { expect, test } from 'vitest'
import { decodeText } from '../../src/config/text-file.ts'
import { treeOf } from '../../src/config/tree.ts'
import { parseYaml } from '../../src/config/yaml.ts'
import { readHardwareObject } from '../../src/hardware/formats/manifest.ts'
import { pasteableRecord } from '../../src/state/pasteable.ts'
import { read } from '../support/context.js'
import { anyText, between, forAll, mac } from './support.js'

const MASK = '255.255.255.0'
const host = between(2, 254).map((last) => `192.0.2.${last}`)
const machine = fc.record({
  mac: mac.map((address) => `02${address.slice(2)}`),
  hostname: fc.stringMatching(/^[a-z][a-z\d]{4,12}$/),
  address: host,
  nameServers: fc.uniqueArray(host, { minLength: 1, maxLength: 3 }),
  leaseTime: between(60, 1e6),
  allowPxe: fc.boolean(),
  script: fc.string({ unit: 'grapheme' }).map((text) => `#!ipxe\necho "a,b" ${text};\nboot`),
})
const fleet = fc.uniqueArray(machine, { minLength: 1, maxLength: 3, selector: (one) => one.mac })

const smee = (machines) =>
  Object.fromEntries(
    machines.map(({ mac, address, allowPxe, script, ...fields }) => [
      mac,
      {
        ...fields,
        ipAddress: address,
        subnetMask: MASK,
        netboot: { allowPxe, ipxeScript: script },
      },
    ]),
  )

const nic = ({ mac, hostname, address, nameServers, leaseTime, allowPxe, script }, allowKey) => ({
  dhcp: {
    mac,
    hostname,
    ip: { address, netmask: MASK },
    name_servers: nameServers,
    lease_time: leaseTime,
  },
  netboot: { [allowKey]: allowPxe, ipxe: { contents: script } },
})
const manifest = (one) => ({ kind: 'Hardware', spec: { interfaces: [nic(one, 'allowPXE')] } })
const boots = (one) => ({ id: one.mac, network: { interfaces: [nic(one, 'allow_pxe')] } })

const csv = (delimiter) => (machines) =>
  [
    ['MAC', 'hostname', 'ip', 'dns', 'leaseTime', 'allowPxe', 'ipxeScript', 'netmask'],
    ...machines.map((one) => [
      ...Object.values({ ...one, nameServers: one.nameServers.join('|') }),
      MASK,
    ]),
  ]
    .map((cells) => cells.map((cell) => `"${String(cell).replaceAll('"', '""')}"`).join(delimiter))
    .join('\r\n')

const asRead = (write) => (machines) => read(write(machines))

test.each(
  Object.entries({
    "Smee's YAML": asRead((machines) => dump(smee(machines))),
    "Smee's JSON": asRead(smee),
    manifests: asRead((machines) => machines.map((one) => dump(manifest(one))).join('---\n')),
    "Boots' JSON": asRead((machines) => machines.map(boots)),
    'CSV with commas': asRead(csv(',')),
    'CSV with tabs, in UTF-16': asRead((machines) =>
      Buffer.from(`\ufeff${csv('\t')(machines)}`, 'utf16le'),
    ),
    "the API's objects": (machines) =>
      readHardwareObject(
        { spec: { interfaces: machines.map((one) => nic(one, 'allowPXE')) } },
        'a',
        [],
      ),
  }),
)('any machines are read back from %s', (_format, writeAndRead) => {
  forAll(fleet, (machines) => {
    const { records, problems } = writeAndRead(machines)
    expect(problems).toEqual([])
    expect(records).toMatchObject(
      Object.entries(smee(machines)).map(([mac, record]) => ({ mac, ...record })),
    )
  })
})

test('a YAML document gives the tree that its JSON does', () => {
  const { tree } = fc.letrec((tie) => ({
    tree: fc.dictionary(fc.stringMatching(/^[a-z]{1,5}$/), tie('value'), {
      maxKeys: 3,
      noNullPrototype: true,
    }),
    value: fc.oneof(
      { maxDepth: 3 },
      anyText,
      fc.integer(),
      fc.array(tie('value'), { maxLength: 3 }),
      tie('tree'),
    ),
  }))
  forAll(tree, between(-1, 2), (value, flowLevel) => {
    for (const text of [dump(value, { flowLevel, noRefs: true }), JSON.stringify(value)])
      expect(parseYaml(text, 0)).toEqual([treeOf(value)])
  })
})

test('text is the same in each encoding and with each line end', () => {
  const lines = fc.array(fc.string({ unit: 'grapheme', minLength: 1 }))
  forAll(lines, fc.constantFrom('\n', '\r\n', '\r'), fc.boolean(), (rest, end, hasMark) => {
    const text = (hasMark ? '\ufeff' : '') + ['a', ...rest].join(end)
    const utf16 = () => Buffer.from(text, 'utf16le')
    for (const bytes of [Buffer.from(text), utf16(), utf16().swap16()])
      expect(decodeText(bytes).text).toBe(['a', ...rest].join('\n'))
  })
})

test.each(['smee', 'kubernetes'])(
  'whatever a machine calls itself, its %s record is only that',
  (form) => {
    forAll(machine, anyText, anyText, ({ mac }, serial, product) => {
      const text = pasteableRecord({ mac, serial, product }, {}, { form, networks: [] })
      expect(read(text).records).toMatchObject([{ mac, netboot: { allowPxe: true } }])
    })
  },
)
