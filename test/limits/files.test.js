import { truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import * as limits from '../../src/config/limits.ts'
import { isError } from '../../src/config/problems.ts'
import { readHardwareBytes } from '../../src/config/read-file.ts'
import { parseYaml } from '../../src/config/yaml.ts'
import { folderWith, runAglet, startAglet } from '../support/aglet.js'
import { MAC, NODE, read, readSite } from '../support/context.js'

const hardware = { 'hardware.yaml': { [MAC]: NODE } }

/** Sparse, so that it takes no room. */
function fileOfSize(name, bytes, cwd = folderWith(hardware)) {
  writeFileSync(join(cwd, name), '')
  truncateSync(join(cwd, name), bytes)
  return { cwd, path: join(cwd, name) }
}

describe('a hardware file', () => {
  const TOO_LARGE = 'larger than the limit of 256 MiB. Split it'

  test('is read at its limit', async () => {
    const { path } = fileOfSize('large.yaml', limits.MAX_HARDWARE_BYTES)
    expect((await readHardwareBytes(path)).length).toBe(limits.MAX_HARDWARE_BYTES)
  })

  test.each(['large.yaml', 'large.csv', 'large.json', '/dev/zero'])(
    '%s is refused past it',
    async (name) => {
      const isDevice = name.startsWith('/')
      const { cwd } = fileOfSize(isDevice ? 'unused' : name, limits.MAX_HARDWARE_BYTES + 1)
      const { status, output } = await runAglet(['check', name], { cwd })
      expect([status, output]).toEqual([1, expect.stringContaining(TOO_LARGE)])
    },
  )

  test('that grows past it leaves its last good version in service', async () => {
    const aglet = await startAglet()
    truncateSync(join(aglet.folder, 'hardware.yaml'), limits.MAX_HARDWARE_BYTES + 1)
    await aglet.waitFor(TOO_LARGE)
    expect((await aglet.dhcp({})).yiaddr).toBe(NODE.ipAddress)
  })

  test('that outgrows the heap does so too', async () => {
    const aglet = await startAglet([], { env: { NODE_OPTIONS: '--max-old-space-size=64' } })
    writeFileSync(join(aglet.folder, 'hardware.yaml'), `x-a: [${'a,'.repeat(2_000_000)}]`)
    await aglet.waitFor("more memory than Node's heap has. Split it")
    expect((await aglet.dhcp({})).yiaddr).toBe(NODE.ipAddress)
  })
})

describe('a small file', () => {
  test('is read at its limit', async () => {
    const config = 'dhcp-mode: proxy\n#'.padEnd(limits.MAX_CONFIG_BYTES, 'x')
    const aglet = await startAglet(['--config=c'], { files: { ...hardware, c: config } })
    expect(aglet.output).toContain('DHCP mode proxy')
  })

  test.each([
    '--config=large',
    '--config=/dev/zero',
    '--config=names-a-template',
    '--extra-kernel-args-file=large',
    '--admin-token-file=large',
  ])('is refused past it, as %s', async (flag) => {
    const profiles = { p: { kernel: 'http://h/k', files: { seed: 'large' } } }
    const cwd = folderWith({ ...hardware, 'names-a-template': { profiles } })
    fileOfSize('large', limits.MAX_CONFIG_BYTES + 1, cwd)
    const { status, output } = await runAglet([flag], { cwd })
    expect([status, output]).toEqual([2, expect.stringContaining('the limit of 16 MiB. Check')])
  })
})

describe('YAML', () => {
  test.each([
    ['flow', (levels) => `${'['.repeat(levels)}a${']'.repeat(levels)}`],
    ['block', (levels) => `${'- '.repeat(levels)}a`],
    ['JSON', (levels) => `${'{"a": '.repeat(levels)}1${'}'.repeat(levels)}`],
    ['alias', (levels) => `- &a [[a], b]\n- ${'['.repeat(levels - 3)}*a${']'.repeat(levels - 3)}`],
  ])('nests up to its limit in %s style', (_style, nested) => {
    expect(parseYaml(nested(limits.MAX_YAML_DEPTH))).toHaveLength(1)
    for (const levels of [limits.MAX_YAML_DEPTH + 1, 1_000_000])
      expect(() => parseYaml(nested(levels))).toThrow('deeper than the limit of 100 levels. Look')
  })

  const repeating = (value, uses) => `a: &a ${value}\nb: [${Array(uses).fill('*a')}]\n#`

  test('aliases stand for as many values as the size of their file allows', () => {
    const { base, perCharacter } = limits.MAX_ALIASED_VALUES
    const text = repeating(`[${Array(999).fill('x')}]`, 200)
    const enough = (200 * 1000 - base) / perCharacter
    expect(parseYaml(text.padEnd(enough))).toHaveLength(1)
    expect(() => parseYaml(text.padEnd(enough - 1))).toThrow('more than 199,990 values, the limit')
  })

  test('aliases stand for text up to its limit', () => {
    const value = 'x'.repeat(limits.MAX_ALIASED_TEXT / 1024)
    expect(parseYaml(repeating(value, 1024))).toHaveLength(1)
    expect(() => parseYaml(repeating(value, 1025))).toThrow('more text than the limit of 1024 MiB')
  })

  test('100,000 machines may each be one alias of large defaults', () => {
    const defaults = `{userData: ${'x'.repeat(8192)}, more: [${Array(150).fill('x')}]}`
    const machines = Array.from({ length: 100_000 }, (_, index) => `${525400000000 + index}: *d`)
    const [tree] = parseYaml([`x-d: &d ${defaults}`, ...machines].join('\n'))
    expect(tree.entries.length).toBe(100_001)
  })
})

describe('a script', () => {
  const scriptOf = (bytes) => '#!ipxe\n#'.padEnd(bytes, 'x')
  const TOO_LONG = 'longer than the limit of 1 MiB. Shorten it'
  const ofRecord = (fields) => read({ [MAC]: { ...NODE, ...fields } })

  test.each([
    ['ipxeScript', (ipxeScript) => ofRecord({ netboot: { ipxeScript } })],
    [
      'a data: URL',
      (text) => ofRecord({ netboot: { ipxeScriptUrl: `data:;base64,${btoa(text)}` } }),
    ],
    ['installer data', (script) => ofRecord({ operatingSystem: { installerData: { script } } })],
    ['a profile', (script) => readSite({ profiles: { p: { script } } })],
  ])('in %s loads up to its limit', (_name, load) => {
    expect(load(scriptOf(limits.MAX_SCRIPT_BYTES)).problems.filter(isError)).toEqual([])
    expect(load(scriptOf(limits.MAX_SCRIPT_BYTES + 1)).problems.filter(isError)).toMatchObject([
      { message: expect.stringContaining(TOO_LONG) },
    ])
  })

  test.each([
    ['user data', { operatingSystem: { slug: 'custom_ipxe' } }, ''],
    ['a template', { netboot: { allowPxe: true, profile: 'p' } }, '{{ userData | raw }}'],
  ])('made of %s is served up to its limit', async (_name, fields, script) => {
    const record = (bytes) => ({ ...NODE, ...fields, userData: scriptOf(bytes) })
    const other = '52:54:00:00:00:02'
    const files = {
      'hardware.yaml': {
        [MAC]: record(limits.MAX_SCRIPT_BYTES),
        [other]: { ...record(limits.MAX_SCRIPT_BYTES + 1), ipAddress: '192.0.2.11' },
      },
      c: script ? { profiles: { p: { script } } } : {},
    }
    const aglet = await startAglet(['--config=c'], { files })
    expect((await aglet.script()).length).toBeGreaterThan(limits.MAX_SCRIPT_BYTES)
    expect(await aglet.script(other)).toContain(TOO_LONG)
  })
})
