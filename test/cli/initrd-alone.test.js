import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { isInitrd } from '../../src/cli/pixiecore/initrd-file.ts'
import { kernelMissingIn } from '../../src/config/ipxe-text.ts'
import { readBootAnswer } from '../../src/hardware/booters/boot-answer.ts'
import { folderWith, runAglet } from '../support/aglet.js'
import { MAC } from '../support/context.js'

const CPIO = Buffer.concat([Buffer.from('070701'), randomBytes(100_000)])
const FILES = { initrd: CPIO, 'initrd.gz': gzipSync(CPIO), 'Image.gz': gzipSync('MZ'), empty: '' }
const SCRIPT = '#!ipxe\ninitrd http://h/initrd.gz\nboot\n'

test.each([
  ['-initrd initrd', '-initrd needs a kernel to go with it. Add -kernel.'],
  ['boot initrd', 'the kernel: "initrd" is an initrd. Name the kernel first'],
  ['boot initrd.gz Image.gz', 'the kernel: "initrd.gz" is an initrd'],
])('aglet %s is a usage error', async (line, message) => {
  const { status, output } = await runAglet(line.split(' '), { files: FILES })
  expect(output).toContain(message)
  expect(status).toBe(2)
})

test.each(['Image.gz', 'empty'])('%s is not taken for an initrd', (name) => {
  expect(isInitrd(join(folderWith(FILES), name))).toBe(false)
})

test("a boot API's answer with only an initrd is unusable, and says so", () => {
  expect(readBootAnswer({ initrd: ['http://h/i'] })).toEqual({
    status: 'unusable',
    reason: 'it has an initrd but no kernel',
  })
})

test('aglet check names each profile and script that has an initrd and no kernel', async () => {
  const files = {
    'aglet.yaml': { profiles: { bare: { initrd: 'http://h/i' }, own: { script: SCRIPT } } },
    'hardware.yaml': {
      [MAC]: {
        netboot: { ipxeScript: SCRIPT },
        operatingSystem: { installerData: { script: SCRIPT } },
        userData: SCRIPT,
      },
    },
  }
  const { output } = await runAglet(['check', '--config=aglet.yaml', '--json'], { files })
  const found = JSON.parse(output).problems.filter(({ message }) => /but no kernel/.test(message))
  expect(found.map(({ severity, field }) => `${severity} ${field}`)).toEqual([
    'error profiles.bare',
    'warning profiles.own.script',
    'warning netboot.ipxeScript',
    'warning operatingSystem.installerData',
    'warning userData',
  ])
})

test.each([
  ['initrd i\nboot || shell', true],
  ['# kernel k\ndhcp && initrd i\nboot', true],
  ['kernel k\ninitrd i\nboot', false],
  ['initrd i && chain k', false],
  ['initrd i\nboot k console=ttyS0', false],
  ['initrd i\nsanboot', false],
  ['echo no initrd here', false],
])('the script %j lacks a kernel: %s', (script, lacks) => {
  expect(kernelMissingIn(script) !== undefined).toBe(lacks)
})
