import { readdirSync, renameSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { loadBinaries } from '../../src/assets/binaries.ts'
import { startFiles, startOrigin } from '../assets/origin.js'
import { folderWith, startAglet, udpClient } from '../support/aglet.js'
import { contextWith, MAC, NODE } from '../support/context.js'
import { readRequest } from '../support/tftp-packets.js'
import { answerTo } from './support.js'

const OUTSIDE = 'the file outside'
const AT_HOME = { ...NODE, ipAddress: '127.0.0.1', subnetMask: '255.0.0.0' }

function linked(files, links) {
  const root = folderWith(files)
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(root, name))
  return root
}

test('no name leads out of a served folder, by any route', async () => {
  const rpi = { serialNum: '12345678', firmwarePath: '../private' }
  const files = { 'private/key': OUTSIDE, 'private/key.efi': OUTSIDE, 'assets-2/key': OUTSIDE }
  const pi = { ...AT_HOME, netboot: { allowPxe: true, rpi } }
  const cwd = linked(
    { ...files, 'hardware.yaml': { [MAC]: pi }, 'assets/own': 'inside', 'bin/own.0': 'inside' },
    {
      'assets/link': '../private/key',
      'assets/private': '../private',
      'assets/beside': '../assets-2',
      'bin/link.efi': '../private/key.efi',
      'bin/undionly.kpxe': '../private/key',
      'bin/alias.0': 'own.0',
    },
  )
  const aglet = await startAglet(['--asset-dir=assets', '--ipxe-bin-dir=bin', '--iso-enabled'], {
    cwd,
  })
  // 127.0.0.1 is a Raspberry Pi, whose names take another way than those of other clients.
  async function answersTo(name) {
    const answers = []
    for (const from of ['127.0.0.1', '127.0.0.2']) {
      const client = await udpClient(from)
      client.send(readRequest(name), aglet.ports.tftp)
      answers.push(String((await client.next()).data))
      for (const folder of ['', 'assets/', 'tftp/', 'ipxe/', 'files/', `iso/${MAC}/`, 'nocloud/'])
        answers.push(await answerTo(aglet.ports.http, `/${folder}${name}`, { from }))
    }
    answers.push(await answerTo(aglet.ports.admin, `/${name}`))
    return answers.join()
  }

  for (const name of ['own', 'alias.0']) expect(await answersTo(name)).toContain('inside')
  const climbs = ['../', '..\\', '%2e%2e/', '..%2f', '%252e%252e/', '..%5c', 'own/../../', '/../']
  const names = [
    ...climbs.map((climb) => `${climb}private/key`),
    ...['link', 'private/key', 'beside/key', '../assets-2/key', 'key', 'own%00/../../private/key'],
    ...['link.efi', 'undionly.kpxe', '../private/key.efi', join(cwd, 'private/key')],
  ]
  for (const name of names) {
    for (const folder of ['', `${MAC}/`, '12345678/'])
      expect(await answersTo(folder + name), folder + name).not.toContain(OUTSIDE)
  }
  expect(aglet.output).toContain('link.efi is not served: it is a link that leads out')
}, 120_000)

test("a link in the iPXE folder may lead to the distribution's binary, wherever that keeps it", async () => {
  const root = linked(
    { 'boot/ipxe.lkrn': 'packaged', 'boot/other.lkrn': OUTSIDE, 'lib/.keep': '', 'own/.keep': '' },
    {
      'lib/ipxe.lkrn': '../boot/ipxe.lkrn',
      'own/a.lkrn': '../lib/ipxe.lkrn',
      'own/b.lkrn': '../boot/other.lkrn',
    },
  )
  const options = { folder: join(root, 'own'), fallbackFolders: [join(root, 'lib')] }
  const binaries = await loadBinaries(options, contextWith().bus)
  expect([String(binaries.get('a.lkrn').bytes), binaries.has('b.lkrn')]).toEqual([
    'packaged',
    false,
  ])
})

test("a record's field cannot make a template sign a path outside its folder", async () => {
  const cwd = folderWith({ key: OUTSIDE })
  const facilities = ['own', '../key', join(cwd, 'key')]
  const macOf = (index) => `52:54:00:00:00:0${index}`
  const records = facilities.map((facility, index) => [
    macOf(index),
    { netboot: { allowPxe: true, profile: 'p', facility } },
  ])
  const files = {
    'hardware.yaml': Object.fromEntries(records),
    'aglet.yaml': { profiles: { p: { script: 'chain {{ facility | url }}' } } },
  }
  const aglet = await startAglet(['--config=aglet.yaml'], { files })
  expect(await aglet.script(macOf(0))).toContain('/files/')
  for (const index of [1, 2])
    expect(await aglet.script(macOf(index))).toContain('the url filter refuses')
})

test('a link in the cache is not followed', async () => {
  let version = OUTSIDE
  const origin = await startOrigin((_request, response) => response.end(version))
  const cacheFolder = folderWith()
  const first = startFiles({ cacheFolder })
  await first.text(origin.url)
  await expect.poll(() => readdirSync(cacheFolder).join()).toMatch(/\.entry$/)
  const [entry, moved] = [join(cacheFolder, readdirSync(cacheFolder)[0]), join(folderWith(), 'e')]
  renameSync(entry, moved)
  symlinkSync(moved, entry)
  version = 'from the origin'
  expect(await startFiles({ cacheFolder }).text(origin.url)).toBe(version)
})
