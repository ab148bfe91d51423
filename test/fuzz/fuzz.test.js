import { describe, expect, onTestFinished, test } from 'vitest'
import { SEED } from '../support/seed.js'
import { FINDINGS } from './findings.js'
import { fuzz } from './fuzz.js'
import { TARGETS } from './targets.js'

async function open(name) {
  const target = await TARGETS[name]()
  onTestFinished(() => target.close?.())
  return target
}

test.each(Object.keys(TARGETS))('%s takes mutated inputs, in more than one way', async (name) => {
  const { findings, behaviours } = await fuzz(await open(name), { runs: 2000, seed: SEED })
  expect(findings.map(({ error, input }) => [input.toString('latin1'), error.stack])).toEqual([])
  expect(behaviours).toBeGreaterThan(1)
})

test.each(FINDINGS)('%s takes %j', async (name, input) => {
  const target = await open(name)
  await expect((async () => target.run(Buffer.from(input, 'latin1')))()).resolves.toBeDefined()
})

describe('the fuzzer', () => {
  test('finds a fault behind several conditions, and shrinks its input', async () => {
    const run = (input) => {
      const depth = [...'\xff\x80\x7f\xfe'].findIndex(
        (byte, at) => input[at] !== byte.charCodeAt(0),
      )
      if (depth < 0) throw new Error('found')
      return 'x'.repeat(depth)
    }
    const { findings } = await fuzz({ seeds: ['a longer seed'], run }, { runs: 200_000, seed: 1 })
    expect(findings.map(({ input }) => input.toString('hex'))).toEqual(['ff807ffe'])
  })

  test('makes the same inputs from the same seed, and others from another', async () => {
    const inputsFrom = async (seed) => {
      const inputs = []
      const run = (input) => (inputs.push(input), 'x'.repeat(input.length))
      await fuzz({ seeds: ['a seed'], run }, { runs: 100, seed })
      return inputs
    }
    expect(await inputsFrom(7)).toEqual(await inputsFrom(7))
    expect(await inputsFrom(7)).not.toEqual(await inputsFrom(8))
  })
})
