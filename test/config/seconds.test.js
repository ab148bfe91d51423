import { expect, test } from 'vitest'
import { secondsFrom } from '../../src/config/values.ts'

const read = secondsFrom(0, 100_000)

test.each(['1d', '1 hour'])('%s is refused with the forms that work', (text) => {
  expect(() => read(text)).toThrow('Write seconds, or a duration such as 30m or 24h')
})

test('a hex number that ends in a letter is no duration', () => {
  expect(read('0xff')).toBe(255)
})

test('those forms work', () => {
  expect(['90', '30m', '24h'].map(read)).toEqual([90, 1800, 86_400])
})
