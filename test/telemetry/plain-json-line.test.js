import fc from 'fast-check'
import { pino } from 'pino'
import { expect, test } from 'vitest'
import { plainJsonLine } from '../../src/telemetry/plain-json-line.ts'

const HEAD = Buffer.from('{"level":30')

function pinoLine(fields, message) {
  let line
  pino({ base: undefined, timestamp: false }, { write: (text) => (line = text) }).info(
    fields,
    message,
  )
  return line
}

const names = fc.constantFrom('mac', 'status', 'uri', 'app-name', 'duration')

test('a plain line is the one that pino writes', () => {
  const value = fc.oneof(
    fc.string(),
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.boolean(),
    fc.constant(undefined),
  )
  fc.assert(
    fc.property(fc.dictionary(names, value), fc.string(), (fields, message) => {
      expect(plainJsonLine(HEAD, fields, message).toString()).toBe(pinoLine(fields, message))
    }),
    { seed: 1, numRuns: 1000 },
  )
})

test.each([
  ['a control character', 'one\ntwo'],
  ['a letter past ASCII', 'é'],
  ['an object', { inner: 1 }],
  ['null', null],
  ['no number', NaN],
  ['a long text', '"'.repeat(2100)],
])('a line with %s is left to pino', (_what, value) => {
  expect(plainJsonLine(HEAD, { first: value, second: 'x' }, 'message')).toBeUndefined()
})

test('no length of line is cut short', () => {
  for (let length = 2000; length < 2060; length++) {
    const message = '\\'.repeat(length)
    const line = plainJsonLine(HEAD, { status: 200 }, message)
    expect([undefined, pinoLine({ status: 200 }, message)]).toContain(line?.toString())
  }
})

test('no line keeps a part of the one before that it should not', () => {
  const value = fc.constantFrom('a', 'b', 'ab', 1, '1', true, undefined, 'left to pino\n')
  const head = fc.constantFrom('{"level":30', '{"level":40', '{"level":"warn"')
  const line = fc.tuple(head, fc.record({ mac: value, uri: value, status: value }), value)
  fc.assert(
    fc.property(fc.array(line, { minLength: 30 }), (lines) => {
      for (const [start, fields, word] of lines) {
        const expected = pinoLine(fields, String(word)).replace(HEAD.toString(), start)
        expect(plainJsonLine(Buffer.from(start), fields, String(word))?.toString()).toBe(
          expected.includes('left to pino') ? undefined : expected,
        )
      }
    }),
    { seed: 1 },
  )
})
