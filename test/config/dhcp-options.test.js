import { expect, test } from 'vitest'
import { exchange, MAC, read } from '../support/context.js'
import { hex } from '../support/dhcp-packets.js'

test.each([
  [{ option: 'Interface_MTU', value: '9000' }, 26, '2328'],
  [{ option: 26, value: 1500 }, 26, '05dc'],
  [{ option: 'time-offset', value: -3600 }, 2, 'fffff1f0'],
  [{ option: 'tftp-server-address', value: '10.0.0.1, 10.0.0.2' }, 150, '0a0000010a000002'],
  [{ option: 'wpad', value: 'a b' }, 252, '612062'],
  [{ option: 224, type: 'integer', value: 1 }, 224, '00000001'],
  [{ option: 224, type: 'integer', value: 255, bytes: 1 }, 224, 'ff'],
  [{ option: 43, value: '0104 c0:00:02:01' }, 43, '0104c0000201'],
  [{ option: 'subnet-mask', value: '255.255.0.0' }, 1, 'ffff0000'],
])('%j', (option, code, bytes) => {
  expect(exchange({}, { record: { dhcpOptions: [option] } }).reply.options[code]).toEqual(
    hex(bytes),
  )
})

test.each([
  [{ option: 224, value: 1 }, 'needs a type'],
  [{ option: 'interface-mtu', value: -5 }, 'from 0 to 65535'],
  [{ option: 'interface-mut', value: 1 }, 'Did you mean interface-mtu?'],
  [{ option: 53, type: 'hex', value: '01' }, 'belongs to the DHCP exchange'],
  [{ option: 255, type: 'hex', value: '01' }, 'from 1 to 254'],
  [{ option: 26, value: 65_536 }, 'to 65535'],
  [{ option: 43, value: 'abc' }, 'is not hex'],
  [{ option: 'routers', value: 'router' }, 'is not an IPv4 address'],
  [{ option: 'wpad', value: 'x'.repeat(1001) }, 'more than 1000 bytes'],
  [{ option: 'wpad' }, 'it is missing'],
])('the mistake in %#', (option, message) => {
  expect(read({ [MAC]: { dhcpOptions: [option] } }).problems).toMatchObject([
    {
      severity: 'error',
      field: expect.stringContaining('dhcpOptions[0]'),
      message: expect.stringContaining(message),
    },
  ])
})

test('a default route that the record gives is not added twice', () => {
  const routes = [
    { destination: '0.0.0.0/0', gateway: '192.0.2.9' },
    { destination: '10.1.2.3/32', gateway: '0.0.0.0' },
  ]
  const { reply } = exchange({}, { record: { routes, defaultGateway: '192.0.2.1' } })
  expect(reply.options[121]).toEqual(hex('00 c0000209  20 0a010203 00000000'))
})
