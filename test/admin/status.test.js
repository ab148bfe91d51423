import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { stripVTControlCharacters } from 'node:util'
import { expect, test } from 'vitest'
import { eventsIn } from '../../src/admin/shared/events.ts'
import { DENIED, startSite, STRANGER } from '../support/admin.js'
import { runAglet, udpClient } from '../support/aglet.js'
import { MAC } from '../support/context.js'
import { readRequest } from '../support/tftp-packets.js'

test('it shows the listeners, the store and the machines, in columns', async () => {
  const aglet = await startSite()
  expect((await aglet.run('status')).output).toContain('No machine has been seen yet')
  await aglet.lease()
  await aglet.lease(STRANGER)
  const { output } = await aglet.run('status')
  expect(output).toMatch(new RegExp(`tftp +127.0.0.1:${aglet.ports.tftp}\n`))
  expect(output).toMatch(/store +file, current, 2 records\n +pool +lab: 1 of 3 in use/)
  const [titles, stranger, node1] = output.trimEnd().split('\n').slice(-3)
  expect(stranger).toMatch(/^\(no record\) +02:aa.* 127.0.0.100 +leased/)
  expect(node1.indexOf('booting')).toBe(titles.indexOf('STATE'))
  expect(node1.slice(titles.indexOf('LAST STEP'))).toMatch(/^REQUEST answered with ACK/)
  expect(JSON.parse((await aglet.run('status', '--json', '--only=unseen')).output)).toMatchObject({
    store: { records: 2 },
    machines: [{ mac: DENIED }],
  })
})

test('--follow prints each change, until the daemon stops', async () => {
  const aglet = await startSite()
  const [text, json] = [aglet.spawn('status', '-f'), aglet.spawn('status', '--follow', '--json')]
  await Promise.all([text.waitFor('Following'), json.waitFor('"event":"status"')])
  await aglet.lease()
  await text.waitFor(/\d\d:\d\d:\d\d +node1 +52:54:00:00:00:01 +booting +REQUEST/)
  const [line] = await json.waitFor(/.*REQUEST.*\n/)
  expect(JSON.parse(line)).toMatchObject({ event: 'machine', mac: MAC, state: 'booting' })
  await aglet.stop('SIGTERM')
  expect([await text.exited, text.output]).toEqual([1, expect.stringContaining('has stopped')])
})

test('a refused reload shows until the file is mended', async () => {
  const aglet = await startSite()
  const following = aglet.spawn('status', '-f')
  await following.waitFor('Following')
  const file = join(aglet.folder, 'aglet.yaml')
  const good = readFileSync(file)
  writeFileSync(file, 'networks:\n  lab:\n    address: none\n')
  const refusal = /config +The last good configuration stays in service\. \S*aglet.yaml:3: .*"none"/
  await following.waitFor(refusal)
  expect((await aglet.run('status')).output).toMatch(refusal)
  const json = async () => JSON.parse((await aglet.run('status', '--json')).output)
  expect((await json()).configurationError).toMatch(/aglet.yaml:3/)

  writeFileSync(file, good)
  await following.waitFor(/config +reloaded/)
  expect(await json()).not.toHaveProperty('configurationError')
})

test("a client's text cannot steer the terminal", async () => {
  const aglet = await startSite()
  await aglet.lease()
  const client = await udpClient('127.0.0.10')
  client.send('<14>app: one\x1b]0;title\x07\u009b2J\u202etwo', aglet.ports.syslog)
  client.send(readRequest('three\x1b[2J\nfour'), aglet.ports.tftp)
  await Promise.all([client.next(), aglet.waitFor('two')])
  for (const command of [['status'], ['explain', MAC]]) {
    for (const format of [[], ['--json']]) {
      const { output } = await aglet.run(...command, ...format)
      expect(output).toMatch(/three.*four/)
      expect(stripVTControlCharacters(output)).toBe(output)
      expect(output.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u)
    }
  }
})

test.each([
  [[], 1, 'No daemon answers at'],
  [['--only=sad'], 2, 'Choose one of: stalled'],
])('status %j without a daemon fails', async (flags, status, words) => {
  const output = expect.stringContaining(words)
  expect(await runAglet(['status', ...flags])).toMatchObject({ status, output })
})

test('events are read however the stream is cut, and unknown ones are passed over', async () => {
  const text =
    'event: status\ndata: {"a":"é"}\n\n:\n\nevent: new\ndata: x\n\nevent: machines\ndata: 2\n\n'
  const bytes = [...Buffer.from(text)].map((byte) => Uint8Array.of(byte))
  const events = []
  for await (const event of eventsIn(new Response(ReadableStream.from(bytes)))) events.push(event)
  expect(events).toEqual([
    { name: 'status', data: { a: 'é' } },
    { name: 'machines', data: 2 },
  ])
})
