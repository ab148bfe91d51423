import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { COMMAND_LINE, serveWww, writeGuest } from '../../scripts/lab/guest.js'
import { powerOn } from '../../scripts/lab/qemu.js'
import { MAC, SERVER, smallLab, startDnsmasq } from './support.js'

const FILES = ['www/vmlinuz-x86_64', 'www/initramfs-x86_64']

async function guestLab() {
  const { lab, network, server } = await smallLab()
  writeGuest(lab)
  return {
    lab,
    network,
    server,
    boot: (firmware) => powerOn(lab, { firmware, network, mac: MAC }),
  }
}

test('aglet boot brings UEFI to a kernel, with --dhcp-no-bind beside a dnsmasq on the same host', async () => {
  const { lab, server, boot } = await guestLab()
  const dnsmasq = server.start([
    'dnsmasq',
    '--no-daemon',
    '--conf-file=/dev/null',
    '--port=0',
    '--leasefile-ro',
    '--no-ping',
    '--dhcp-range=192.0.2.100,192.0.2.199',
  ])
  await dnsmasq.waitFor('IP range')
  lab.write('ks.cfg', 'the kickstart')
  await server.aglet([
    'boot',
    ...FILES,
    '--dhcp-no-bind',
    '--bootmsg',
    '- Welcome aboard',
    '--cmdline',
    'console=ttyS0 quiet ks={{ ID "ks.cfg" }}',
  ])
  const vm = boot('uefi')
  const [, url] = /initrd=initrd0 console=ttyS0 quiet ks=(\S+)$/.exec(
    (await vm.waitFor(COMMAND_LINE))[1],
  )
  expect(vm.output).toMatch(/^(\S*m)?- Welcome aboard/m)
  expect(server.exec('curl', '-s', url)).toBe('the kickstart')
})

test('aglet api brings UEFI to a kernel', async () => {
  const { lab, network, server, boot } = await guestLab()
  await startDnsmasq(lab, network)
  lab.write(`www/v1/boot/${MAC}`, {
    kernel: '/vmlinuz-x86_64',
    initrd: ['/initramfs-x86_64'],
    cmdline: 'console=ttyS0 quiet',
    message: 'Hello from the API',
  })
  serveWww(server)
  await server.aglet(['api', `http://${SERVER}:8000`])
  const vm = boot('uefi')
  expect((await vm.waitFor(COMMAND_LINE))[1]).toMatch(/initrd=initrd0 console=ttyS0 quiet$/)
  expect(vm.output).toContain('Hello from the API')
})

test('aglet quick debian boots from a local mirror', async () => {
  const { lab, network, server, boot } = await guestLab()
  await startDnsmasq(lab, network)
  const folder =
    'www/dists/stable/main/installer-amd64/current/images/netboot/debian-installer/amd64'
  for (const [index, name] of ['linux', 'initrd.gz'].entries())
    lab.write(`${folder}/${name}`, readFileSync(join(lab.folder, FILES[index])))
  serveWww(server)
  await server.aglet([
    'quick',
    'debian',
    'stable',
    '--mirror',
    `http://${SERVER}:8000`,
    '--cmdline',
    'console=ttyS0 quiet',
  ])
  expect((await boot('bios').waitFor(COMMAND_LINE))[1]).toMatch(/console=ttyS0 quiet$/)
})
