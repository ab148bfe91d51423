import { afterEach, expect, onTestFinished, test, vi } from 'vitest'
import { EventBus } from '../../src/events/bus.ts'
import { ApiFailure } from '../../src/hardware/stores/kubernetes/failure.ts'
import { ConfigMaps } from '../../src/state/kubernetes/config-maps.ts'
import { BOOTED } from '../../src/state/kubernetes/layouts.ts'
import { KubernetesNotes } from '../../src/state/kubernetes/notes.ts'
import { openLocalState } from '../../src/state/local.ts'
import { LocalNotes } from '../../src/state/notes.ts'
import { PortSweeper } from '../../src/state/port-sweeper.ts'
import { folderWith } from '../support/aglet.js'
import { contextWith, MAC } from '../support/context.js'
import { macOf } from '../support/kubernetes.js'

// test/lab/replicas*.test.js has the real API server. These count its requests, and break it at will.

/** Notes that all go in one ConfigMap. */
function oneConfigMap() {
  const api = { requests: [], stored: undefined, isDown: false }
  api.object = async (verb, _resource, name, content) => {
    api.requests.push(verb)
    if (api.isDown) throw new ApiFailure('server', 'The API is down.')
    if (verb === 'get' && !api.stored) throw new ApiFailure('missing', 'There is none.')
    const metadata = { name, resourceVersion: String(api.requests.length) }
    return verb === 'get' ? api.stored : (api.stored = { ...content, metadata })
  }
  const closing = new AbortController()
  onTestFinished(() => closing.abort())
  const warnings = []
  const notes = new KubernetesNotes(
    { ...BOOTED, partOf: () => '00' },
    {
      configMaps: new ConfigMaps(api, {}),
      unavailable: () => undefined,
      isCurrent: () => true,
      closing: closing.signal,
      warn: (message) => warnings.push(message),
    },
  )
  return { api, notes, warnings, keys: () => Object.keys(api.stored?.data ?? {}) }
}

afterEach(() => vi.useRealTimers())

test('a note is written once, and again only when it changes', async () => {
  const { api, notes } = oneConfigMap()
  await notes.set(MAC, { profile: 'debian', arch: undefined })
  expect(notes.set(MAC, { profile: 'debian' })).toBeUndefined()
  await notes.set(MAC, { profile: 'rescue' })
  await expect.poll(() => api.requests).toEqual(['create', 'update'])
  expect(api.stored.data['52-54-00-00-00-01']).toMatch(/^{"profile":"rescue","at":"/)
})

test('a flood costs few writes, holds up few replies, and pushes out the oldest notes', async () => {
  const { api, notes, keys } = oneConfigMap()
  await notes.set(MAC, { profile: 'old' })
  vi.setSystemTime(Date.now() + 1000)
  const waits = Array.from({ length: 1000 }, (_, n) => notes.set(macOf(n + 2), { profile: 'new' }))
  expect(waits.filter(Boolean)).toHaveLength(16)
  await expect.poll(() => api.requests).toEqual(['create', 'update', 'update'])
  expect([keys().length, notes.get(MAC)]).toEqual([512, undefined])
})

test('a crowd that looks for missing notes shares one read', async () => {
  const { api, notes } = oneConfigMap()
  await Promise.all(Array.from({ length: 100 }, (_, n) => notes.lookFor(macOf(n))))
  expect(api.requests).toEqual(['get'])
})

test('a note that cannot be stored serves its own replica, and is stored later', async () => {
  const { api, notes, warnings, keys } = oneConfigMap()
  api.isDown = true
  await notes.set(MAC, { profile: 'debian' })
  await expect.poll(() => warnings).toEqual([expect.stringContaining('The API is down.')])
  expect(notes.get(MAC)).toEqual({ profile: 'debian' })
  api.isDown = false
  await expect.poll(keys).toEqual(['52-54-00-00-00-01'])
})

test('local notes drop those that were set longest ago', () => {
  const notes = new LocalNotes(10)
  for (const key of 'abcdefghijak') notes.set(key, { key })
  expect([...'abcdefghijk'].filter((key) => notes.get(key)).join('')).toBe('adefghijk')
})

test("among replicas, a port's address outlasts its record by ten minutes", async () => {
  const local = await openLocalState(folderWith())
  onTestFinished(() => local.close())
  const { leases } = local
  const address = '198.51.100.100'
  const pool = { network: 'storage', ranges: [{ first: address, last: address }] }
  const holder = { id: `${MAC}/port1/storage`, mac: MAC, recorded: true }
  await leases.grant(pool, holder, address, undefined)
  const { site, store } = contextWith({ hardware: {} })
  const state = { leases, shared: {} }
  const sweeper = new PortSweeper({ site, store, state, bus: new EventBus() })
  const isHeldAfter = async (minutes) => {
    vi.setSystemTime(Date.now() + minutes * 60_000)
    await sweeper.sweep()
    return leases.byAddress(address) !== undefined
  }
  expect([await isHeldAfter(0), await isHeldAfter(9), await isHeldAfter(1)]).toEqual([
    true,
    true,
    false,
  ])
})
