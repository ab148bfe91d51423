import fc from 'fast-check'
import { expect, test } from 'vitest'
import { isoTimeWriter } from '../../src/events/iso-time.ts'

test('each time is written as toISOString writes it, whichever came before', () => {
  const steps = fc.array(fc.double({ min: -1500, max: 1500, noNaN: true }), { minLength: 5 })
  fc.assert(
    fc.property(fc.integer({ min: -1e15, max: 1e15 }), steps, (start, offsets) => {
      const times = offsets.map((offset) => start + offset)
      expect(times.map(isoTimeWriter())).toEqual(times.map((time) => new Date(time).toISOString()))
    }),
  )
})
