import { randomBytes } from 'node:crypto'
import { describe, expect, test } from 'vitest'
import { startPausingOrigin } from '../assets/origin.js'
import { folderWith, startAglet, udpClient } from '../support/aglet.js'
import { exchange, MAC, NODE, SERVER } from '../support/context.js'
import { hex, pxe } from '../support/dhcp-packets.js'
import { ack, parseTftp, readRequest } from '../support/tftp-packets.js'

const DASHED = MAC.replaceAll(':', '-')
const SERIAL = '1a2b3c4d'
const PI_4 = {
  ...pxe(0),
  97: Buffer.concat([Buffer.from('\0RPi4'), hex('1431c000 00000001 4d3c2b1a')]),
}
const U_BOOT = { 60: 'U-Boot.armv8', 93: hex('0016') }
const IMAGE = randomBytes(200_000)
const PROFILE = {
  kernel: 'Image',
  initrd: ['a', 'b'],
  fdt: 'a',
  cmdline: 'root=/dev/ram h={{ hostname }}',
}

/** Resolves with the file, or with nothing for an error. */
async function tftp(aglet, name, from) {
  const client = await udpClient(from)
  client.send(readRequest(name), aglet.ports.tftp)
  const blocks = []
  do {
    const { block, data } = parseTftp((await client.next()).data)
    if (!data) return undefined
    blocks[block - 1] = data
    client.send(ack(block), aglet.ports.tftp)
  } while (blocks.at(-1).length === 512)
  return Buffer.concat(blocks)
}

async function board(netboot, { profile = PROFILE, flags = [] } = {}) {
  const cwd = folderWith({
    'hardware.yaml': {
      [MAC]: { ipAddress: '127.0.0.1/8', hostname: 'pi', netboot: { allowPxe: true, ...netboot } },
    },
    'aglet.yaml': { profiles: { p: profile, menu: { menu: { entries: 'p' } } } },
    'assets/pi/bootcode.bin': 'bootcode',
    'assets/pi/start4.elf': 'start',
    'assets/pi/cmdline.txt': 'from the folder',
    'assets/pxelinux.cfg/default': 'hand-made',
    Image: IMAGE,
    a: 'aaaaa',
    b: 'bb',
  })
  const aglet = await startAglet(['--config=aglet.yaml', '--asset-dir=assets', ...flags], { cwd })
  return { aglet, text: async (...args) => (await tftp(aglet, ...args))?.toString() }
}

describe('Raspberry Pi', () => {
  const rpi = { firmwarePath: 'pi' }

  test.each(['reservation', 'proxy'])(
    'in %s mode it gets the menu item and an unterminated option 66',
    (mode) => {
      const flags = { 'dhcp-mode': mode, 'asset-dir': '/assets' }
      const pi3 = 'b8:27:eb:00:00:01'
      const replies = [
        exchange({ options: PI_4 }, { flags }),
        exchange({ mac: pi3, options: pxe(0) }, { flags, hardware: { [pi3]: NODE } }),
      ]
      for (const { reply } of replies) {
        expect([60, 66, 43].map((code) => reply.options[code].toString('latin1'))).toEqual([
          'PXEClient',
          SERVER,
          '\x06\x01\x03\x0a\x04\0PXE\x09\x17\0\0\x14Raspberry Pi Boot   \xff',
        ])
      }
      expect(
        exchange({ options: PI_4 }, { flags, record: { netboot: {} } }).reply?.options[43],
      ).toBeUndefined()
    },
  )

  test("an early Pi 4's REQUEST, which has no option 60, gets them too", () => {
    const { reply } = exchange(
      { type: 'REQUEST', options: { 97: PI_4[97] } },
      { flags: { 'asset-dir': '/assets' } },
    )
    expect(reply.options[66].toString()).toBe(SERVER)
  })

  test("Tinkerbell's fields: the firmware folder, config.txt and cmdline.txt", async () => {
    const { text } = await board({
      rpi: { ...rpi, serialNum: SERIAL, configTxt: 'own=1' },
      kernelArgs: ['a=1', 'b=2'],
    })
    const names = [
      'bootcode.bin',
      `${SERIAL}/start4.elf`,
      `${DASHED}/start4.elf`,
      `${SERIAL}/config.txt`,
      `${SERIAL}/cmdline.txt`,
      `${SERIAL}/recovery.elf`,
      `${SERIAL}/../../Image`,
    ]
    expect(await Promise.all(names.map((name) => text(name)))).toEqual([
      'bootcode',
      'start',
      'start',
      'own=1',
      'a=1 b=2',
      undefined,
      undefined,
    ])
  })

  test('a profile gives the kernel, and option 97 tells whose folder a serial number is', async () => {
    const { aglet, text } = await board(
      { profile: 'p' },
      { profile: { ...PROFILE, rpi }, flags: ['--dhcp-mode=proxy'] },
    )
    await aglet.dhcp({ options: PI_4 })
    const from = '127.0.0.9'
    expect(await text(`${SERIAL}/config.txt`, from)).toBe(
      'arm_64bit=1\n[all]\nkernel=aglet-kernel\ninitramfs aglet-initrd followkernel\ndevice_tree=aglet-fdt\n',
    )
    expect(await text(`${SERIAL}/cmdline.txt`, from)).toBe('root=/dev/ram h=pi')
    expect(await text(`${SERIAL}/start4.elf`, from)).toBe('start')
    expect((await tftp(aglet, `${SERIAL}/aglet-kernel`, from)).equals(IMAGE)).toBe(true)
  })

  test("its profile's rpi makes it one before any DHCP", async () => {
    const { text } = await board({ profile: 'p' }, { profile: { ...PROFILE, rpi } })
    expect(await text(`${SERIAL}/start4.elf`)).toBe('start')
  })

  test('one that may not netboot gets no file, and the log says why', async () => {
    const { aglet, text } = await board(
      { allowPxe: false, rpi: { ...rpi, configTxt: 'own=1' } },
      { flags: ['--log-level=debug'] },
    )
    expect([
      await text(`${SERIAL}/start4.elf`),
      await text('config.txt'),
      await text('bootcode.bin'),
    ]).toEqual([undefined, undefined, undefined])
    await aglet.waitFor('netboot.allowPxe is not true')
  })
})

describe('U-Boot', () => {
  const CONFIG = `pxelinux.cfg/01-${DASHED}`

  test.each(['reservation', 'proxy'])('in %s mode the header names the server', (mode) => {
    const { reply } = exchange({ options: U_BOOT }, { flags: { 'dhcp-mode': mode } })
    expect([reply.siaddr, reply.file]).toEqual([SERVER, 'pxelinux.0'])
  })

  test.each([
    ['U-Boot', 'x86_64'],
    ['U-Boot.armv7', 'arm32'],
    ['U-Boot.armv8', 'arm64'],
  ])('with no option 93, %s is %s', (vendorClass, arch) => {
    expect(exchange({ options: { 60: vendorClass } }).event.arch).toBe(arch)
  })

  test("gets a menu's default, with its initrds joined at four bytes, over TFTP and HTTP", async () => {
    const { aglet, text } = await board({ profile: 'menu' })
    const expected = `default aglet\nlabel aglet\n  kernel ${DASHED}/aglet-kernel\n  initrd ${DASHED}/aglet-initrd\n  fdt ${DASHED}/aglet-fdt\n  append root=/dev/ram h=pi\n`
    expect(await text(CONFIG.toUpperCase())).toBe(expected)
    expect(await (await aglet.http(`/tftp/${CONFIG}`)).text()).toBe(expected)
    expect(await text(`${DASHED}/aglet-initrd`)).toBe('aaaaa\0\0\0bb')
    expect([
      await text(CONFIG, '127.0.0.9'),
      await text('/pxelinux.cfg/default', '127.0.0.9'),
    ]).toEqual([undefined, 'hand-made'])
  })

  test("gets a record's own text, unless it may not netboot", async () => {
    expect(await (await board({ pxelinuxConfig: 'own' })).text(CONFIG)).toBe('own')
    expect(await (await board({ pxelinuxConfig: 'own', allowPxe: false })).text(CONFIG)).toContain(
      'localboot',
    )
  })

  test('never gets an image that only iPXE could verify', async () => {
    const { text } = await board(
      { profile: 'p' },
      { profile: { kernel: { path: 'Image', imgverify: 'a' } } },
    )
    expect([await text(CONFIG), await text(`${DASHED}/aglet-kernel`)]).toEqual([
      undefined,
      undefined,
    ])
  })

  test('once: fetched is set when the kernel has arrived', async () => {
    const { aglet, text } = await board(
      { profile: 'p', once: 'fetched' },
      { profile: { kernel: 'Image', initrd: 'a' } },
    )
    await text(`${DASHED}/aglet-initrd`)
    expect(await text(CONFIG)).toContain('aglet-kernel')
    await text(`${DASHED}/aglet-kernel`)
    await aglet.waitFor('is installed with p')
    expect(await text(CONFIG)).toContain('localboot')
  })

  test('over HTTP, once: fetched waits for the end of the kernel', async () => {
    const { aglet, text } = await board(
      { profile: 'p', once: 'fetched' },
      { profile: { kernel: 'Image' } },
    )
    const get = async (headers) => {
      const response = await aglet.http(`/tftp/${DASHED}/aglet-kernel`, {
        headers: { 'x-forwarded-for': '127.0.0.1', ...headers },
      })
      await response.arrayBuffer()
      return response.status
    }
    expect(await get({ range: 'bytes=0-511' })).toBe(206)
    expect(await get({ 'if-none-match': '*' })).toBe(304)
    expect(await get({ range: 'bytes=999999-' })).toBe(416)
    expect(await text(CONFIG)).toContain('aglet-kernel')
    expect(aglet.output).not.toContain('is installed with p')
    expect(await get({ range: 'bytes=512-' })).toBe(206)
    await aglet.waitFor('is installed with p')
  })

  test.each(['finish', 'cut'])('a transfer waits for its download to %s', async (end) => {
    const origin = await startPausingOrigin(IMAGE)
    const { aglet } = await board({ profile: 'p' }, { profile: { kernel: `${origin.url}/k` } })
    const fetching = tftp(aglet, `${DASHED}/aglet-kernel`)
    await expect.poll(() => origin[end]).toBeDefined()
    origin[end]()
    expect((await fetching)?.equals(IMAGE)).toBe(end === 'finish' ? true : undefined)
  })
})
