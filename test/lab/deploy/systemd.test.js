import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { startCollector } from '../../support/collector.js'
import { ADDRESS6, host6, lease6, PREFIX, SERVER6 } from '../ipv6-support.js'
import { ADDRESS, MAC, SERVER, smallLab } from '../support.js'
import { checkoutIn, PROJECT } from './image.js'
import { expectBoot, isAboutBuffers, warningsOf } from './support.js'
import { bootSystemd } from './systemd.js'

const UNIT = join(PROJECT, 'deploy/aglet.service')
const STRANGER = '52:54:00:00:00:99'
const ORIGIN = `http://${SERVER}:8000`

test('under systemd, the unit confines a daemon that still does all its work', async () => {
  const { lab, network } = await smallLab()
  const server = await host6(lab, {
    eth0: { network, addresses: [`${SERVER}/24`, `${SERVER6}/64`] },
  })
  const collector = await startCollector('grpc', server)
  lab.write('www/kernel', 'the kernel')
  server.start(['busybox', 'httpd', '-f', '-p', '8000', '-h', 'www'])
  lab.write('root/etc/systemd/system/aglet.service', readFileSync(UNIT))
  const writeHardware = (says) =>
    lab.write('root/etc/aglet/hardware.yaml', {
      [MAC]: {
        ipAddress: ADDRESS,
        ipv6Address: ADDRESS6,
        netboot: { allowPxe: true, ipxeScript: `#!ipxe\necho ${says}` },
      },
    })
  writeHardware('before')
  lab.write('root/etc/aglet/config.yaml', {
    'otel-endpoint': collector.address,
    networks: {
      lan: {
        address: '192.0.2.0/24',
        assignmentRange: '192.0.2.100-199',
        ipv6: { address: PREFIX },
      },
    },
    profiles: { strangers: { match: {}, kernel: `${ORIGIN}/kernel` } },
  })
  const { exec } = await bootSystemd(server, checkoutIn(lab, '/usr/local/aglet', '/usr/local/bin'))
  const must = async (...command) => {
    const { status, output } = await exec(...command)
    expect(status, output).toBe(0)
    return output
  }
  const show = async (name) => (await must('systemctl', 'show', 'aglet', '-P', name)).trim()
  const journal = () => must('journalctl', '--unit=aglet', '--output=cat')
  const started = (times) =>
    expect.poll(journal, { timeout: 120_000 }).toMatch(new RegExp(`( is ready[^]*){${times}}`))

  expect(await must('systemd-analyze', 'verify', 'aglet.service')).toBe('')
  // The threshold is in tenths: an exposure of 2.0 on systemd's scale to 10.
  await must('systemd-analyze', 'security', '--offline=true', '--threshold=20', 'aglet.service')
  await must('systemctl', 'enable', '--now', 'aglet')
  await started(1)
  const status = await must('cat', `/proc/${await show('MainPID')}/status`)
  expect(status).toMatch(/^Uid:\s+[1-9]/m)
  expect(status).toMatch(/^CapEff:\s+0+2400$/m)

  expect(await expectBoot(lab, network, MAC)).toContain('echo before')
  const [kernel] = /http\S+\/kernel/.exec(await expectBoot(lab, network, STRANGER))
  const download = async () => (await server.run(['curl', '-s', '--noproxy', '*', kernel])).output
  expect(await download()).toBe('the kernel')
  const machine6 = await host6(lab, { eth0: { network, mac: MAC } })
  expect((await lease6(machine6)).new_ip6_address).toBe(ADDRESS6)
  machine6.ip('link delete eth0')
  await collector.spansUpTo('TFTP loader')
  const metrics = await server.run([
    'curl',
    '-s',
    '--noproxy',
    '*',
    `http://${SERVER}:8080/metrics`,
  ])
  expect(metrics.output).toContain('aglet_dropped_packets_total{service="dhcp"}')

  writeHardware('after')
  await must('systemctl', 'reload', 'aglet')
  await expect.poll(journal).toContain('reloaded the configuration')
  expect(await expectBoot(lab, network, MAC)).toContain('echo after')
  expect(await must('aglet', 'leases')).toContain(STRANGER)

  await must('kill', '-KILL', await show('MainPID'))
  await started(2)
  expect(await download()).toBe('the kernel')
  await must('systemctl', 'stop', 'aglet')
  expect(await show('ExecMainStatus')).toBe('0')
  const lines = (await journal()).split('\n').filter((line) => line.startsWith('{'))
  const warnings = warningsOf({ logs: lines.map((line) => JSON.parse(line)) })
  expect(warnings.filter((warning) => !isAboutBuffers(warning))).toEqual([])

  lab.write('root/etc/aglet/config.yaml', { 'dhcp-mode': 'wrong' })
  await exec('systemctl', 'start', 'aglet')
  await expect.poll(() => show('ActiveState')).toBe('failed')
  expect([await show('ExecMainStatus'), await show('NRestarts')]).toEqual(['2', '0'])
})
