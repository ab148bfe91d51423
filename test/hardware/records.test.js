import { describe, expect, test } from 'vitest'
import { describeProblem } from '../../src/config/problems.ts'
import { isMachine } from '../../src/hardware/machine.ts'
import { MAC, NODE, read } from '../support/context.js'

const GOOD = '52:54:00:00:00:02: {ipAddress: 192.0.2.2/24}\n'

/** Reads a good record, then one with these lines, which start at line 3. */
function readWith(lines) {
  const { records, problems } = read(`${GOOD}${MAC}:\n${lines.replace(/^/gm, '  ')}\n`)
  return {
    served: records.map(isMachine),
    machine: records[1],
    problems: problems.map(describeProblem),
  }
}

describe('a bad record costs only itself, and is reported with file, line and field', () => {
  test.each([
    ['ipAddress: "3"', 'hardware.yaml:3: ipAddress: "3" is not an IPv4 address'],
    ['ipAddress: 192.0.2.010/24', 'hardware.yaml:3: ipAddress: "192.0.2.010" has leading zeros'],
    ['ipAddress: 192.0.2.1/33', 'hardware.yaml:3: ipAddress: "192.0.2.1/33" has a bad prefix'],

    [
      'ipAddress: 192.0.2.1\nsubnetMask: 255.0.255.0',
      'hardware.yaml:4: subnetMask: "255.0.255.0" is not a subnet mask',
    ],
    ['ipAddress: 192.0.2.1/24\nsubnetMask: 16', 'hardware.yaml:4: subnetMask: it disagrees'],
    [
      'netboot:\n  allowPxe: maybe',
      'hardware.yaml:4: netboot.allowPxe: "maybe" is neither true nor false',
    ],
    ['netboot: yes', 'hardware.yaml:3: netboot: it must be a mapping'],
    ['hostname: [a, b]', 'hardware.yaml:3: hostname: it must be one value'],
    ['hostname: a\nHostName: b', 'hardware.yaml:4: HostName: it is given twice'],
    [
      'netboot:\n  ipxeScriptUrl: boot.example/x',
      'hardware.yaml:4: netboot.ipxeScriptUrl: "boot.example/x" is not a URL',
    ],
    [
      'netboot:\n  ipxeScriptUrl: data:;base64,%%%',
      'hardware.yaml:4: netboot.ipxeScriptUrl: the data: URL is not valid base64',
    ],
    [
      'netboot:\n  kernelArgs:\n    - ok\n    - a && b',
      'hardware.yaml:6: netboot.kernelArgs[1]: it holds "&&"',
    ],
    [
      'operatingSystem:\n  installer_data: \'{"chain": "http://h/${x}"}\'',
      'hardware.yaml:4: operatingSystem.installer_data.chain:',
    ],
  ])('%j', (lines, problem) => {
    const { served, problems } = readWith(lines)
    expect([served, problems]).toEqual([[true, false], [expect.stringContaining(problem)]])
  })
})

test.each([
  'a && b',
  'a || b',
  'a ; b',
  'a #b',
  '#a',
  'a${mac}',
  'a\nshell',
  'a\rb',
  'a\tb',
  'a\\',
])('iPXE syntax such as %j is refused in every field that reaches a script', (value) => {
  const places = {
    hostname: { hostname: value },
    arch: { arch: value },
    'netboot.facility': { netboot: { facility: value } },
    'netboot.console': { netboot: { console: value } },
    'netboot.workerId': { netboot: { workerId: value } },
    'netboot.kernelArgs[0]': { netboot: { kernelArgs: [value] } },
    'netboot.ipxeScriptUrl': { netboot: { ipxeScriptUrl: `http://h/ ${value}` } },
    'netboot.osie.kernel': { netboot: { osie: { kernel: value } } },
    'netboot.osie.initrd': { netboot: { osie: { initrd: value } } },
  }
  for (const [field, record] of Object.entries(places)) {
    const { records, problems } = read({ [MAC]: { ...NODE, ...record } })
    expect([records.map(isMachine), problems]).toMatchObject([
      [false],
      [{ field, severity: 'error' }],
    ])
  }
})

test('a value that Smee would leave out is reported and left out here too', () => {
  const { machine, problems } = readWith(
    'defaultGateway: nowhere\nnameServers: [x, 192.0.2.53, y, 192.0.2.54]\nleaseTime: -1',
  )
  expect(machine).toEqual({
    mac: MAC,
    source: 'hardware.yaml:2',
    nameServers: ['192.0.2.53', '192.0.2.54'],
  })
  expect(problems.map((problem) => problem.split(': ', 2).join(' '))).toEqual([
    'hardware.yaml:3 defaultGateway',
    'hardware.yaml:4 nameServers[0]',
    'hardware.yaml:4 nameServers[2]',
    'hardware.yaml:5 leaseTime',
  ])
})

test.each([
  ['hostnme: a', 'Did you mean hostname?'],
  ['gateway: 192.0.2.1', 'Did you mean defaultGateway?'],
  ['netboot: {alowPxe: true}', 'Did you mean allowPxe?'],
  ['allowPxe: true', 'It belongs under netboot.'],
  ['operatingSystem: {installer: custom-ipxe}', 'Did you mean custom_ipxe?'],
  ['netboot: {ipxeScript: "http://h/a.ipxe"}', 'Did you mean ipxeScriptUrl?'],
  ['netboot:\n  ipxeScript: >\n    #!ipxe\n    shell', 'start it with "|"'],
  ['netboot: {kernelArgs: [console=ttyS0,115200]}', 'YAML split the console'],
  ['ipAddress: 192.0.2.255/24', 'first or last address'],
])('the likely slip in %j gets a hint, and the record stands', (lines, hint) => {
  expect(readWith(lines)).toMatchObject({
    served: [true, true],
    problems: [expect.stringContaining(hint)],
  })
})

test.each([
  ['', undefined, 'it is empty'],
  [`${GOOD}a: [\n`, 3, 'not valid YAML'],
  ['just words', 1, 'hardware.example.yaml'],
  [`${MAC}: *nowhere`, 1, 'names no anchor'],
])('the file %j is broken as a whole', (text, line, message) => {
  const { state, problems } = read(text)
  expect(state).not.toBe('read')
  expect(problems).toEqual([
    expect.objectContaining({ line, message: expect.stringContaining(message) }),
  ])
})

test('an alias bomb is not expanded', () => {
  const levels = Array.from(
    { length: 60 },
    (_, level) => `x-${level + 1}: &l${level + 1} [*l${level}, *l${level}]`,
  )
  const { problems } = read(['x-0: &l0 [a]', ...levels, `${MAC}: {nameServers: *l60}`].join('\n'))
  expect(problems).toMatchObject([{ message: expect.stringContaining('its aliases stand for') }])
})
