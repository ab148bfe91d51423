import fc from 'fast-check'

const text = process.env.TEST_SEED || '1'
if (!/^\d{1,9}$/.test(text)) throw new Error(`TEST_SEED is "${text}". Write a whole number.`)

/** Of every property test and short fuzz run. It is fixed, so that CI fails only for a change. */
export const SEED = Number(text)

fc.configureGlobal({ seed: SEED, numRuns: 300 })
