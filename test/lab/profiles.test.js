import { readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import {
  BIOS_DISK_TEXT,
  biosDisk,
  COMMAND_LINE,
  installerFile,
  serveWww,
  writeGuest,
} from '../../scripts/lab/guest.js'
import { AGLET } from '../../scripts/lab/lab.js'
import { powerOn } from '../../scripts/lab/qemu.js'
import { ADDRESS, MAC, SERVER, smallLab, startDnsmasq } from './support.js'

const GUEST = { kernel: 'www/vmlinuz-x86_64', initrd: 'www/initramfs-x86_64' }
const SHIPPED = join(import.meta.dirname, '../../ipxe-bin')

/** One machine with a record, and Aglet with these profiles. */
async function site(profiles, netboot, flags = []) {
  const { lab, network, server } = await smallLab({
    [MAC]: {
      hostname: 'node1',
      defaultGateway: SERVER,
      nameServers: [SERVER],
      ipAddress: `${ADDRESS}/24`,
      netboot: { allowPxe: true, ...netboot },
    },
  })
  writeGuest(lab)
  lab.write('aglet.yaml', { profiles })
  const start = () => server.aglet(['--config=aglet.yaml', '--log-level=debug', ...flags])
  const boot = (firmware, more) =>
    powerOn(lab, { firmware, network, mac: MAC, disk: biosDisk(lab), ...more })
  return { lab, network, server, start, boot }
}

test('the Debian installer starts from a profile, reads its templated preseed and phones home', async () => {
  const { lab, start, boot } = await site(
    {
      debian: {
        kernel: installerFile('linux'),
        initrd: installerFile('initrd.gz'),
        cmdline: 'console=ttyS0 auto=true priority=critical url={{ files.preseed }}',
        files: { preseed: 'preseed.cfg' },
      },
    },
    { profile: 'debian', once: true },
  )
  lab.write(
    'preseed.cfg',
    'd-i preseed/early_command string wget -O- {{ serverUrl }}/preseeded/{{ hostname }}; wget -O- {{ phoneHomeUrl }}\n',
  )
  const aglet = await start()
  boot('bios', { memoryMiB: 1024 })
  await aglet.waitFor('/preseeded/node1', 800_000)
  await aglet.waitFor(`${MAC} is installed with debian`)
}, 900_000)

test('a menu times out to its default, which matches by firmware on a stranger', async () => {
  const { lab, network, server } = await smallLab()
  await startDnsmasq(lab, network)
  lab.write('aglet.yaml', {
    'dhcp-mode': 'auto-proxy',
    profiles: {
      choose: {
        match: { firmware: 'uefi' },
        description: '-Pick ${one} && go',
        menu: { entries: ['disk', 'tool'], default: 'tool', timeout: 1 },
      },
      others: { match: {}, script: 'echo the wrong profile' },
      disk: { disk: true },
      tool: {
        description: 'A fine tool',
        script: 'echo the tool runs on {{ arch }} {{ firmware }} as {{ mac }}.',
      },
    },
  })
  const aglet = await server.aglet(['--config=aglet.yaml', '--log-level=debug'])
  const vm = powerOn(lab, { firmware: 'uefi', network, mac: MAC })
  await vm.waitFor(`the tool runs on x86_64 uefi as ${MAC}.`)
  expect(vm.output).toContain('A fine tool')
  expect(vm.output).toContain('-Pick ?{one} ?? go')
  expect(aglet.logs).toContainEqual(expect.objectContaining({ manufacturer: 'QEMU', mac: MAC }))
})

test('a machine that installs once boots the network, then its disk across a restart, and again after a reset', async () => {
  const { server, start, boot } = await site(
    { guest: { ...GUEST, cmdline: 'console=ttyS0 quiet name={{ hostname }}' } },
    { profile: 'guest', once: 'fetched' },
  )
  const first = await start()
  const installing = boot('bios')
  expect((await installing.waitFor(COMMAND_LINE))[1]).toBe(
    'initrd=initrd0 console=ttyS0 quiet name=node1',
  )
  await Promise.all([installing.stop(), first.stop('SIGKILL')])

  await start()
  const installed = boot('bios')
  await installed.waitFor(BIOS_DISK_TEXT)
  expect(installed.output).toContain('has been installed')
  await installed.stop()

  expect((await server.run([process.execPath, AGLET, 'reset', MAC])).output).toContain(
    'will install again',
  )
  await boot('bios').waitFor('booting the profile guest')
})

test.each([
  ['bios', 'imgverify', { kernel: { path: GUEST.kernel, imgverify: 'aglet.yaml' } }],
  ['uefi', 'fdt', { fdt: 'aglet.yaml' }],
])(
  'on %s, an iPXE that lacks %s says so and boots no kernel',
  async (firmware, command, fields) => {
    const { start, boot } = await site(
      { guest: { ...GUEST, cmdline: 'console=ttyS0', ...fields } },
      { profile: 'guest' },
    )
    await start()
    const vm = boot(firmware)
    const [, line] = await vm.waitFor(new RegExp(`not found[^]*Aglet: (.*${command}.*)\\r?\\n`))
    expect(line).toContain(`this iPXE has no ${command} command`)
    await vm.waitFor(firmware === 'bios' ? BIOS_DISK_TEXT : 'failed to start')
    expect(vm.output).not.toContain('Linux version')
  },
)

test('a BIOS iPXE that cannot apply microcode says so, and boots its disk', async () => {
  const { lab, start, boot } = await site(
    { guest: { ...GUEST, microcode: 'ucode.bin' } },
    { profile: 'guest' },
  )
  lab.write('ucode.bin', Buffer.alloc(700_000, 1))
  await start()
  await boot('bios').waitFor(new RegExp(`microcode was not applied[^]*${BIOS_DISK_TEXT}`))
})

test('UEFI boots a kernel with a shim and two initrds, from its own binary', async () => {
  const { lab, start, boot } = await site(
    {
      guest: {
        ...GUEST,
        initrd: [GUEST.initrd, 'again.gz'],
        shim: installerFile('bootnetx64.efi'),
        cmdline: 'console=ttyS0 quiet',
      },
    },
    { profile: 'guest', kernelArgs: 'own=1' },
    [`--ipxe-binaries=x86_64=${SHIPPED}/snponly.efi`],
  )
  lab.write('again.gz', gzipSync(readFileSync(join(lab.folder, GUEST.initrd))))
  const aglet = await start()
  expect((await boot('uefi').waitFor(COMMAND_LINE))[1]).toContain(
    'initrd=initrd0 initrd=initrd1 console=ttyS0 quiet own=1',
  )
  expect(aglet.output).toContain('snponly.efi')
})

test('an ISO boots over HTTP', async () => {
  const { start, boot } = await site(
    { iso: { sanboot: join(SHIPPED, 'ipxe.iso') } },
    { profile: 'iso' },
  )
  await start()
  await boot('bios').waitFor(/Booting from SAN device[^]*ISOLINUX/)
})

test('U-Boot loads its kernel from the pxelinux.cfg that the profile yields', async () => {
  const { lab, start, boot } = await site(
    {
      guest: {
        arch: {
          x86_64: {
            ...GUEST,

            cmdline: 'console=ttyS0 on={{ firmware }}',
          },
        },
      },
    },
    { profile: 'guest' },
  )

  await start()
  const vm = boot('u-boot')
  await vm.waitFor('Hit any key')
  vm.child.stdin.write('\n')
  await vm.waitFor('=> ')
  // What `bootcmd_pxe` runs. Debian's build leaves that target out.
  vm.child.stdin.write('setenv pxefile_addr_r 0x800000; dhcp; pxe get && pxe boot\n')
  // This U-Boot tells the kernel a wrong size for the initrd, so the guest's shell never starts.
  await vm.waitFor(/Starting kernel[^]*\[ +\d+\.\d+\] /)
  // U-Boot's own line, since the kernel's console drops letters on a busy host.
  expect(vm.output).toContain('Kernel command line: "console=ttyS0 on=u-boot"')
  expect(vm.output).toContain(
    `Bytes transferred = ${statSync(join(lab.folder, GUEST.initrd)).size} `,
  )
})

test('50 clients at once cause one download from the origin', async () => {
  const { lab, network, server, start } = await site(
    { guest: { kernel: 'http://192.0.2.3:8000/vmlinuz-x86_64' } },
    { profile: 'guest' },
  )
  const origin = await lab.host({ eth0: { network, addresses: ['192.0.2.3/24'] } })
  const httpd = serveWww(origin)
  await start()
  const client = await lab.host({ eth0: { network, addresses: [`${ADDRESS}/24`] } })
  const [url] = /http:\S+/.exec(server.exec('curl', '-s', `http://${SERVER}:8080/${MAC}/auto.ipxe`))
  const { output } = await client.run([
    'sh',
    '-c',
    `for n in $(seq 50); do curl -sf ${url} | cmp - ${GUEST.kernel} && echo same & done; wait`,
  ])
  expect(output).toBe('same\n'.repeat(50))
  expect(httpd.output.match(/url:/g)).toHaveLength(1)
})
