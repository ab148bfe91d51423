import { UserError } from '../../config/errors.js'
import type { Problem } from '../../config/problems.js'

export type Topic =
  | 'configuration'
  | 'daemon'
  | 'privileges'
  | 'ports'
  | 'interfaces'
  | 'advertised'
  | 'binaries'
  | 'buffers'
  | 'store'
  | 'state'
  | 'profiles'
  | 'files'
  | 'probe'

export interface Finding {
  status: 'ok' | 'warning' | 'error'
  /** For a fault, it says how to mend it. */
  message: string
}

export interface Check extends Finding {
  topic: Topic
}

export const ok = (message: string): Finding => ({ status: 'ok', message })
export const warning = (message: string): Finding => ({ status: 'warning', message })
export const error = (message: string): Finding => ({ status: 'error', message })

export function findingOf({ severity, message }: Pick<Problem, 'severity' | 'message'>): Finding {
  return { status: severity, message }
}

/** What would stop the daemon is one more finding here, so that the other checks still run. */
export async function findingsOf(look: () => Finding[] | Promise<Finding[]>): Promise<Finding[]> {
  try {
    return await look()
  } catch (thrown) {
    if (thrown instanceof UserError) return [error(thrown.message)]
    throw thrown
  }
}
