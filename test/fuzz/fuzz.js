import { Mutator } from './mutator.js'
import { Random } from './random.js'

const MAX_BEHAVIOURS = 4000
const PROGRESS_EVERY = 100_000

/** What is left of a message without the input that it quotes. */
const gistOf = (text) => text.replace(/".*"|[\w.:]*\d[\w.:]*/gs, '').slice(0, 60)

/** One fault is one place in the source, whichever input led there. */
const placeOf = (error) => /^ +at (?!.*\bnode:).*$/m.exec(error?.stack)?.[0] ?? String(error)

/**
 * Feeds a target mutated inputs. Its `run` throws for a fault, and else returns words for what it
 * did. An input that makes it do something new is kept, and is mutated in its turn.
 */
export async function fuzz(target, { runs, seed, onFinding, onProgress }) {
  const mutator = new Mutator(target, new Random(seed))
  const behaviours = new Set()
  const findings = new Map()
  let inputs = 0
  for (; inputs < runs; inputs++) {
    if (inputs % PROGRESS_EVERY === 0 && inputs > 0) onProgress?.(inputs)
    const input = mutator.next()
    try {
      const known = behaviours.size
      const done = await withoutStacks(target, input)
      if (known < MAX_BEHAVIOURS) for (const text of [done].flat()) behaviours.add(gistOf(text))
      if (behaviours.size > known) mutator.keep(input)
    } catch (error) {
      if (findings.has(placeOf(error))) continue
      const finding = { error, input: await shrink(target, input, placeOf(error)) }
      findings.set(placeOf(error), finding)
      onFinding?.(finding)
    }
  }
  return { inputs, behaviours: behaviours.size, findings: [...findings.values()] }
}

/** Most inputs are refused with an error, whose stack costs more than the parsing. So only a fault gets one. */
async function withoutStacks(target, input) {
  const { stackTraceLimit } = Error
  let fault
  try {
    Error.stackTraceLimit = 0
    return await target.run(Buffer.from(input))
  } catch (error) {
    fault = error
  } finally {
    Error.stackTraceLimit = stackTraceLimit
  }
  await target.run(Buffer.from(input))
  throw fault
}

/** Cuts out ever smaller parts, for as long as the same fault shows. */
async function shrink(target, input, place) {
  const stillFails = async (shorter) => {
    try {
      await target.run(Buffer.from(shorter))
      return false
    } catch (error) {
      return placeOf(error) === place
    }
  }
  for (let length = input.length >> 1; length > 0; length >>= 1) {
    for (let at = 0; at < input.length;) {
      const shorter = Buffer.concat([input.subarray(0, at), input.subarray(at + length)])
      if (await stillFails(shorter)) input = shorter
      else at += length
    }
  }
  return input
}

/** For a parser that refuses by throwing: the refusal's message, or else what `step` returns. */
export function orRefusal(Refusal, step) {
  try {
    return step()
  } catch (error) {
    if (error instanceof Refusal) return error.message
    throw error
  }
}
