import { open } from 'node:fs/promises'
import { join } from 'node:path'
import fc from 'fast-check'
import { expect, onTestFinished, test } from 'vitest'
import { appendDescription, readDescription } from '../../src/assets/cache/entry.ts'
import { BOOTED, DISCOVERED, INSTALLED, LEASES } from '../../src/state/kubernetes/layouts.ts'
import { folderWith } from '../support/aglet.js'
import { anyText, bytes, forAll, ipv6Groups, mac, shortIpv6 } from './support.js'

const text = anyText.filter(Boolean)
const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined })
const time = fc.integer({ min: 0, max: 4e12 })
const address = fc.oneof(fc.ipV4(), ipv6Groups.map(shortIpv6))

const lease = fc.record({
  address,
  network: text,
  holder: fc.record({
    id: fc.oneof(mac, text),
    mac: optional(mac),
    hostname: optional(text),
    recorded: optional(fc.constant(true)),
  }),
  expires: optional(time),
  declined: fc.boolean(),
})
const discovered = fc.record({
  mac,
  firstSeen: time,
  lastSeen: time,
  serial: optional(text),
  circuitId: optional(text),
})
const note = fc.record({ profile: text, arch: optional(text), uuid: optional(text) })

test.each([
  ['a lease', LEASES, lease.map((row) => [row.address, row])],
  ['a discovered machine', DISCOVERED, discovered.map((row) => [row.mac, row])],
  ['an install mark', INSTALLED, fc.tuple(mac, text)],
  ['a shared note', BOOTED, fc.tuple(mac, fc.record({ note, at: time }))],
])('%s is read back as it was stored, in a ConfigMap with a valid name', (_what, layout, rows) => {
  forAll(rows, ([key, row]) => {
    const stored = JSON.stringify(layout.format.write(row))
    expect(layout.format.read(key, JSON.parse(stored))).toEqual(row)
    expect(layout.partOf(key)).toMatch(/^[a-f\d]+(\.\d+)*$/)
  })
})

test('a cache entry is read back, and is refused when it is cut short', async () => {
  const handle = await open(join(folderWith(), 'entry'), 'a+')
  onTestFinished(() => handle.close())
  const check = async (content, etag, cut) => {
    const description = { size: content.length, sha256: 'ab', validators: { issuer: 'cd', etag } }
    await handle.truncate()
    await handle.appendFile(content)
    await appendDescription(handle, description)
    const { size } = await handle.stat()
    expect(await readDescription(handle, size)).toEqual(description)
    await expect(readDescription(handle, cut % size)).rejects.toThrow()
  }
  await fc.assert(fc.asyncProperty(bytes(0, 50), optional(anyText), fc.nat(), check), {
    numRuns: 100,
  })
})
