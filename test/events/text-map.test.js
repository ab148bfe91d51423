import fc from 'fast-check'
import { expect, test } from 'vitest'
import { TextMap } from '../../src/events/text-map.ts'

test('whatever is set, deleted and cleared, it holds what a Map holds, in the same order', () => {
  const act = fc.oneof(
    { weight: 300, arbitrary: fc.constant('set') },
    { weight: 200, arbitrary: fc.constant('delete') },
    { weight: 1, arbitrary: fc.constant('clear') },
  )
  const key = fc.oneof(fc.nat(300).map(String), fc.string({ unit: 'binary', maxLength: 2 }))
  const steps = fc.array(fc.tuple(act, key), { minLength: 500, maxLength: 1500, size: 'max' })
  fc.assert(
    fc.property(steps, (all) => {
      const [ours, model] = [new TextMap(), new Map()]
      const [seen, expected] = [ours, model].map((map) =>
        all.map(([name, text], index) => {
          const before = [map.get(text), map.has(text), map.size].join()
          map[name](text, index)
          return before
        }),
      )
      expect(seen).toEqual(expected)
      expect([[...ours], [...ours.keys()], [...ours.values()]]).toEqual([
        [...model],
        [...model.keys()],
        [...model.values()],
      ])
    }),
    { numRuns: 40 },
  )
})

test('keys whose hashes are the same stay apart', () => {
  // Among this many, some 30 pairs share all 32 bits.
  const keys = Array.from({ length: 500_000 }, (_, index) => `key ${index}`)
  const map = new TextMap()
  keys.forEach((key, index) => map.set(key, index))
  expect(keys.filter((key, index) => map.get(key) !== index)).toEqual([])
})

test('entries may be deleted while they are iterated', () => {
  const map = new TextMap()
  for (const key of 'abcd') map.set(key, key)
  const seen = []
  for (const value of map.values()) {
    seen.push(value)
    map.delete(value)
    map.delete('c')
  }
  expect([seen, map.size]).toEqual([['a', 'b', 'd'], 0])
})
