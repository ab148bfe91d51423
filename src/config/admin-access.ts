import { isLoopback } from '../net/ipv4.js'
import { UsageError } from './errors.js'
import type { ListenAddress } from './listeners.js'
import { describeProblem, unreadable } from './problems.js'
import { readSmallFile } from './read-file.js'
import type { Settings } from './settings.js'
import { ADMIN_PORT } from './settings/admin.js'
import { decodeText } from './text-file.js'

const MAKE_ONE = 'Make one with "openssl rand -hex 32 > FILE".'

export function adminAddressOf(settings: Settings): ListenAddress {
  const { address, port = ADMIN_PORT } = settings['admin-addr']
  return { address, port }
}

/** Scripts may hold secrets, so other hosts must show a token. */
export function requireTokenOffLoopback(settings: Settings): void {
  const { address } = adminAddressOf(settings)
  if (isLoopback(address) || settings['admin-token-file'] !== undefined) return
  throw new UsageError(
    `--admin-addr: other hosts can reach ${address}, so the admin API needs --admin-token-file FILE. ${MAKE_ONE}`,
  )
}

/** Throws a UsageError where the file holds no token that a header can carry. */
export function readAdminToken(path: string): string {
  let token: string
  try {
    token = decodeText(readSmallFile(path)).text.trim()
  } catch (error) {
    throw new UsageError(`--admin-token-file: ${describeProblem(unreadable(path, error))}`)
  }
  if (/^[!-~]{1,4096}$/.test(token)) return token
  const fault = token === '' ? 'is empty' : 'must hold one word of plain ASCII'
  throw new UsageError(`--admin-token-file: ${path} ${fault}. ${MAKE_ONE}`)
}
