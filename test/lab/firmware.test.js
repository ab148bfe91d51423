import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import {
  BIOS_DISK_TEXT,
  biosDisk,
  COMMAND_LINE,
  serveGuest,
  UEFI_DISK_TEXT,
  uefiDisk,
} from '../../scripts/lab/guest.js'
import { powerOn } from '../../scripts/lab/qemu.js'
import { ADDRESS, MAC, SERVER, smallLab, startDnsmasq } from './support.js'

const AWKWARD = 'ds=nocloud;s=http://h/?a=1&b=2'
const OSIE = [
  `-osie-url=http://${SERVER}:8000`,
  '-tink-server=tink:42113',
  '-extra-kernel-args',
  `quiet ${AWKWARD}`,
]
const EXPECTED =
  `vlan_id=7 quiet ${AWKWARD} facility=lab syslog_host=${SERVER} grpc_authority=tink:42113` +
  ` tinkerbell_tls=false tinkerbell_insecure_tls=false worker_id=${MAC} hw_addr=${MAC}` +
  ' modules=loop,squashfs,sd-mod,usb-storage intel_iommu=on iommu=pt initrd=initramfs-x86_64' +
  ' console=tty0 console=ttyS0,115200'

const HOOK = { allowPxe: true, facility: 'lab', console: 'ttyS0,115200' }
const ECHO = {
  allowPxe: true,
  ipxeScript: 'echo script runs on ${buildarch} ${platform} as ${netX/mac}.',
}

/** Starts Aglet for one machine, and powers that machine on. */
async function boot(
  firmware,
  { mode = 'reservation', netboot, flags = [], dnsmasq = [], prepare, record, awaitLog } = {},
) {
  const { lab, network, server } = await smallLab({
    [MAC]: {
      ipAddress: `${ADDRESS}/24`,
      vlanID: netboot === HOOK ? 7 : undefined,
      netboot,
      ...record,
    },
  })
  if (mode !== 'reservation') await startDnsmasq(lab, network, ...dnsmasq)
  const machine = await prepare?.(lab, server)
  const aglet = await server.aglet([`-dhcp-mode=${mode}`, '-log-level=debug', ...OSIE, ...flags])
  if (awaitLog) await aglet.waitFor(awaitLog)
  const disk = firmware === 'bios' ? biosDisk(lab) : uefiDisk(lab)
  const vm = powerOn(lab, { firmware, network, mac: MAC, disk, ...machine })
  const files = () =>
    aglet.logs.filter(({ outcome }) => outcome === 'sent').map(({ file }) => file.split('/').at(-1))
  return { vm, aglet, files, server }
}

const withGuest = (_lab, server) => serveGuest(server).then(() => undefined)
/** iPXE on UEFI puts the image's name first. */
const commandLineOf = async (vm) =>
  (await vm.waitFor(COMMAND_LINE))[1].replace(/^vmlinuz-x86_64 /, '')

describe.each(['reservation', 'proxy'])('in %s mode', (mode) => {
  test.each(['bios', 'uefi'])(
    '%s reaches a kernel with the expected command line',
    async (firmware) => {
      const { vm, files } = await boot(firmware, { mode, netboot: HOOK, prepare: withGuest })
      expect(await commandLineOf(vm)).toBe(EXPECTED)
      // Beside another lease server iPXE tries the VLAN, for which QEMU's ROM needs ours. None is here.
      const triesVlan = mode === 'proxy'
      expect(vm.output.includes('VLAN 7 was not joined')).toBe(triesVlan)
      const onBios = triesVlan ? ['undionly.kpxe'] : []
      expect(files()).toEqual(firmware === 'bios' ? onBios : ['ipxe.efi', 'autoexec.ipxe'])
    },
  )

  test('UEFI HTTP Boot reaches its script, with no TFTP', async () => {
    const { vm, files } = await boot('uefi-http', { mode, netboot: ECHO })
    await vm.waitFor(`script runs on x86_64 efi as ${MAC}.`)
    expect(files()).toEqual([])
  })

  test('arm64 UEFI reaches its script', async () => {
    const { vm, files } = await boot('arm64', {
      mode,
      netboot: ECHO,
      prepare: () => ({ disk: undefined }),
    })
    await vm.waitFor(`script runs on arm64 efi as ${MAC}.`)
    expect(files()[0]).toBe('snp.efi')
  })

  test.each([
    ['bios', BIOS_DISK_TEXT],
    ['uefi', UEFI_DISK_TEXT],
  ])('a denied %s machine boots its disk, and tries nothing else', async (firmware, text) => {
    const { vm } = await boot(firmware, { mode, netboot: { allowPxe: false } })
    await vm.waitFor(text)
    expect(vm.output).not.toMatch(/PXE-E|over IPv6|Start HTTP Boot|timed out|UiApp/)
  })
})

test.each(['exit', 'firmware'])(
  'with --local-boot=%s the BIOS goes on to its disk',
  async (method) => {
    const { vm } = await boot('bios', {
      netboot: { allowPxe: false },
      flags: [`--local-boot=${method}`],
    })
    await vm.waitFor(BIOS_DISK_TEXT)
    expect(vm.output).toContain('Booting from Hard Disk')
  },
)

test('iPXE follows the proxy, though the lease server names another file', async () => {
  const { vm } = await boot('bios', {
    mode: 'proxy',
    netboot: ECHO,
    dnsmasq: ['--dhcp-boot=pxelinux.0'],
  })
  await vm.waitFor('script runs on i386 pcbios')
  expect(vm.output).not.toContain('pxelinux.0')
})

test('auto-proxy boots a machine that has no record', async () => {
  const { vm } = await boot('uefi', {
    mode: 'auto-proxy',
    flags: ['-backend-noop-enabled', '-extra-kernel-args=console=ttyS0'],
    prepare: withGuest,
  })
  expect(await commandLineOf(vm)).toContain(`worker_id=${MAC} hw_addr=${MAC}`)
})

test('a kernel that is not there yet is tried again', async () => {
  const flags = ['-ipxe-script-retries=30', '-ipxe-script-retry-delay=1']
  const { vm, server } = await boot('bios', { netboot: HOOK, flags })
  await vm.waitFor(/trying again[^]*trying again/)
  await serveGuest(server)
  expect(await commandLineOf(vm)).toBe(EXPECTED)
})

test('when the tries run out the console says so, and the disk boots', async () => {
  const { vm } = await boot('bios', {
    netboot: HOOK,
    flags: ['-ipxe-script-retries=2', '-ipxe-script-retry-delay=0'],
  })
  await vm.waitFor(new RegExp(`the kernel could not be loaded[^]*${BIOS_DISK_TEXT}`))
  expect(vm.output.match(/trying again/g)).toHaveLength(2)
})

test('the patch runs first, then a script from a data: URL', async () => {
  const chain = `data:text/plain;base64,${Buffer.from('#!ipxe\necho second, after ${word}.').toString('base64')}`
  const record = {
    operatingSystem: { installer: 'ipxe', installer_data: JSON.stringify({ chain }) },
  }
  const { vm } = await boot('bios', {
    netboot: { allowPxe: true },
    record,
    flags: ['-ipxe-script-patch=set word first'],
  })
  expect(await vm.waitFor('second, after first.')).toBe(true)
})

test('missing installer data is told on the console', async () => {
  const { vm } = await boot('bios', {
    netboot: { allowPxe: true },
    record: { operatingSystem: { installer: 'ipxe' } },
  })
  expect(await vm.waitFor('the installer data is missing')).toBe(true)
})

describe('no boot loop', () => {
  test('a ROM without HTTPS loads ours once, which opens the https URL', async () => {
    const { vm, files } = await boot('bios', {
      netboot: { allowPxe: true, ipxeScriptUrl: `https://${SERVER}:8443/a.ipxe` },
    })
    await vm.waitFor(/iPXE 1\.21[^]*Connection reset/)
    expect(files()).toEqual(['undionly.kpxe'])
  })

  test.each(['undionly.kpxe', 'ipxe.pxe'])(
    '%s, once loaded, goes to its script',
    async (binary) => {
      // The lab's BIOS ROM is already a capable iPXE, so its script loads ours.
      const ipxeScript = `echo running \${version}.\nchain tftp://${SERVER}/${binary}`
      const { vm, aglet } = await boot('bios', { netboot: { allowPxe: true, ipxeScript } })
      await vm.waitFor(/running [^]*running 1\.21/)
      const offered = aglet.logs.flatMap(({ bootFileName }) => bootFileName ?? [])
      expect(new Set(offered)).toEqual(new Set([`http://${SERVER}:8080/${MAC}/auto.ipxe`]))
    },
  )

  test.each([
    ['stock iPXE with no autoexec.ipxe', { flags: ['--ipxe-autoexec=false'] }],
    ['snponly.efi', { netboot: { ...ECHO, ipxeBinary: 'snponly.efi' } }],
    [
      "the distribution's build",
      {
        flags: ['--ipxe-bin-dir=bin'],
        prepare: (lab) => void lab.write('bin/ipxe.efi', readFileSync('/usr/lib/ipxe/ipxe.efi')),
      },
    ],
  ])('%s is loaded once', async (_name, setup) => {
    const { vm, files } = await boot('uefi', { netboot: ECHO, ...setup })
    await vm.waitFor('script runs on x86_64 efi')
    expect(files().filter((file) => file.endsWith('.efi'))).toHaveLength(1)
  })
})

describe('the waits that Aglet ends', () => {
  const NO_ROUTER = 'told iPXE that there is no IPv6 router'
  const requestsOfIpxe = (aglet) => aglet.logs.filter(({ firmware }) => firmware?.endsWith('iPXE'))

  test('autoexec.ipxe picks the booting NIC of several, with no second DHCP', async () => {
    const prepare = (lab) => ({ idleNics: [lab.network('idle')] })
    const { vm, aglet } = await boot('uefi', { netboot: ECHO, prepare })
    await vm.waitFor(`script runs on x86_64 efi as ${MAC}.`)
    expect(requestsOfIpxe(aglet)).toEqual([])
  })

  test('autoexec.ipxe falls back to DHCP when it cannot fetch the script', async () => {
    // The lease names the record's own URL, so only autoexec.ipxe meets the dead port.
    const netboot = { allowPxe: true, ipxeScriptUrl: `http://${SERVER}:8000/own.ipxe` }
    const prepare = async (lab, server) => {
      lab.write('www/own.ipxe', '#!ipxe\necho the fallback worked\n')
      await serveGuest(server)
    }
    const { vm, aglet } = await boot('uefi', {
      netboot,
      prepare,
      flags: ['--dhcp-http-ipxe-script-port=9'],
    })
    await vm.waitFor('the fallback worked')
    expect(requestsOfIpxe(aglet)).not.toEqual([])
  })

  test.each([true, false])(
    "with --ipxe-skip-router-wait=%s, iPXE's solicitation is answered so",
    async (on) => {
      const { vm, aglet } = await boot('bios', {
        netboot: ECHO,
        flags: [`--ipxe-skip-router-wait=${on}`],
      })
      await vm.waitFor('script runs on i386 pcbios')
      expect(aglet.output.includes(NO_ROUTER)).toBe(on)
    },
  )

  test('a solicitation is left to a real router', async () => {
    const prepare = async (lab) => {
      const router = await lab.host({
        eth0: { network: 'lan', addresses: ['2001:db8::1/64 nodad'] },
      })
      const options = [
        '--no-daemon',
        '--conf-file=/dev/null',
        '--port=0',
        '--leasefile-ro',
        '--dhcp-range=2001:db8::,ra-only',
        // It answers a solicitation by unicast, so Aglet hears only what it sends unasked.
        '--ra-param=eth0,4',
      ]
      await router.start(['dnsmasq', ...options]).waitFor('RTR-ADVERT')
    }
    const { vm, aglet } = await boot('bios', {
      netboot: ECHO,
      prepare,
      awaitLog: 'has an IPv6 router',
    })
    await vm.waitFor('script runs on i386 pcbios')
    expect(vm.output).toContain('2001:db8::')
    expect(aglet.output).not.toContain(NO_ROUTER)
  })
})
