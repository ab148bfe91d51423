import { durationFrom } from '../../config/values.js'
import { ApiBooter } from '../../hardware/booters/api.js'
import type { Booter } from '../../hardware/booters/booter.js'
import { reading } from '../arguments.js'
import type { FlagText } from './flags.js'
import { isOn, readFlag, readHttpUrl } from './read-flags.js'

const LONGEST_WAIT_MS = 3_600_000

/** `aglet api`. */
export function apiBooter(url: string, flags: FlagText): Booter {
  return new ApiBooter({
    url: reading('the boot API', () => readHttpUrl(url)),
    timeoutMs: readApiTimeout(flags),
    offerByUuid: isOn(flags, 'api-offer-by-uuid'),
  })
}

export function readApiTimeout(flags: FlagText): number {
  // To Pixiecore, zero means no limit.
  return readFlag(flags, 'api-request-timeout', durationFrom('0', '1h')) || LONGEST_WAIT_MS
}
