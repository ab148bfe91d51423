import fc from 'fast-check'
import { expect, test } from 'vitest'
import { decode } from '../../src/syslog/codec.ts'

const user = { facility: 'user', severity: 'NOTICE' }
const kernel = { facility: 'kern', severity: 'INFO' }

test.each([
  [
    '<34>Oct  1 22:14:15 box su[12]: failed: twice\n',
    {
      facility: 'auth',
      severity: 'CRIT',
      hostname: 'box',
      appName: 'su',
      procid: '12',
      text: 'failed: twice',
    },
  ],
  ['<13>Oct 11 22:14:15 sshd: a b: c', { ...user, appName: 'sshd', text: 'a b: c' }],
  ['<13>Oct 11 22:14:15 box no tag here', { ...user, hostname: 'box', text: 'no tag here' }],
  [
    '<13>2026-01-02T03:04:05+00:00 box app: hi',
    { ...user, hostname: 'box', appName: 'app', text: 'hi' },
  ],
  [
    '<6>node1.example.com ipxe: Booting from SAN',
    { ...kernel, hostname: 'node1.example.com', appName: 'ipxe', text: 'Booting from SAN' },
  ],
  ['<6>ipxe: net0: 192.0.2.10', { ...kernel, appName: 'ipxe', text: 'net0: 192.0.2.10' }],
  ['<6>disk error: sda', { ...kernel, text: 'disk error: sda' }],
  [
    '<191>1 2026-01-02T03:04:05Z box app 7 ID4 - \ufeffhello',
    {
      facility: 'local7',
      severity: 'DEBUG',
      hostname: 'box',
      appName: 'app',
      procid: '7',
      msgid: 'ID4',
      text: 'hello',
    },
  ],
  ['<13>1 - - - - - -', { ...user, text: '' }],
  [
    '<13>1 - - app - - [a@1 x="q\\"\\]\\\\" y="] z"][origin ip="a" ip="b"][c] text [d]',
    {
      ...user,
      appName: 'app',
      structuredData: { 'a@1': { x: 'q"]\\', y: '] z' }, origin: { ip: 'a,b' }, c: {} },
      text: 'text [d]',
    },
  ],
  ['<13>1 - - - - - [cut x="1', { ...user, text: '[cut x="1' }],
  ['no priority', { ...user, text: 'no priority' }],
  ['<999>too high', { ...user, text: '<999>too high' }],
])('%j', (line, message) => {
  expect(decode(Buffer.from(line))).toEqual(message)
})

test('structured data of any text is read back as it was written', () => {
  const property = fc.property(fc.string(), fc.string(), (value, text) => {
    const line = `<13>1 - - - - - [id __proto__="${value.replace(/["\\\]]/g, '\\$&')}"] ${text}`
    const message = decode(Buffer.from(line))
    expect([Object.entries(message.structuredData.id), message.text]).toEqual([
      [['__proto__', value]],
      text,
    ])
  })
  fc.assert(property, { numRuns: 500 })
})
