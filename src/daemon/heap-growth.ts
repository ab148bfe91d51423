import { setFlagsFromString } from 'node:v8'

const FLAG = '--heap-growing-percent'
const PERCENT = 40

/**
 * A collection that falls in a burst makes V8 let the heap grow fourfold before the next, and that
 * garbage stays resident. Call this once the daemon serves: a changed flag costs Node the compiled
 * code of its own modules, and loading records is quicker with few collections.
 */
export function limitHeapGrowth(): void {
  const isOperatorsOwn = process.execArgv.some((word) => word.replaceAll('_', '-').startsWith(FLAG))
  if (!isOperatorsOwn) setFlagsFromString(`${FLAG}=${PERCENT}`)
}
