import { BadValue, UsageError } from '../config/errors.js'
import { readMacText } from '../config/values.js'
import type { Mac } from '../net/mac.js'

/** Turns a BadValue into a UsageError that names the argument. */
export function reading<T>(argument: string, read: () => T): T {
  try {
    return read()
  } catch (error) {
    throw error instanceof BadValue ? new UsageError(`${argument}: ${error.message}.`) : error
  }
}

export function readMacs(texts: readonly string[]): Mac[] {
  return reading('the machine', () => texts.map(readMacText))
}
