import type { Mac } from '../net/mac.js'
import type { Discoveries } from './discoveries.js'
import type { Leases } from './leases.js'
import type { Shared } from './shared.js'

export const SIGNING_KEY_BYTES = 32

/** Raise it when an older Aglet would misread what this one writes. A new table does not. */
export const FORMAT_VERSION = 1

/** What Aglet itself must remember. Reads answer at once, so that no packet waits. */
export interface State {
  /** Where it is kept, to complete "in …". */
  readonly place: string
  /** Why the marks are not known yet, if they are not. Only Kubernetes takes a while. */
  readonly unavailable: string | undefined
  readonly leases: Leases
  readonly discovered: Discoveries
  /** Set where replicas share this state. */
  readonly shared?: Shared | undefined
  /** Made and stored when first asked for. */
  signingKey(): Buffer
  /** The key, if one has been made. Unlike `signingKey`, it never makes one. */
  existingSigningKey(): Buffer | undefined
  /** The profile that this machine has been installed with once, if any. */
  installedProfile(mac: Mac): string | undefined
  /** Resolves when the mark is durable. */
  markInstalled(mac: Mac, profile: string): Promise<void>
  /** Arms the machine again. Resolves with whether it had a mark. */
  reset(mac: Mac): Promise<boolean>
  close(): Promise<void>
}
