import { randomBytes } from 'node:crypto'
import { isAbsolute, join } from 'node:path'
import { UserError } from '../config/errors.js'
import { homeFolder } from '../config/home-folder.js'
import { messageOf } from '../events/bus.js'
import type { Mac } from '../net/mac.js'
import {
  committed,
  createDatabase,
  hasDatabase,
  openDatabase,
  requireRoom,
  type Database,
} from './database.js'
import { DISCOVERED_ROWS } from './discovered-row.js'
import { Discoveries } from './discoveries.js'
import { LEASE_ROWS } from './lease-row.js'
import type { Leases } from './leases.js'
import { LocalTable } from './local-table.js'
import { PoolLeases } from './pool-leases.js'
import { SIGNING_KEY_BYTES, type State } from './state.js'

export interface LocalStateOptions {
  onWarning?: (message: string) => void
  /** Do not wait for a large table. Its leases are `unavailable` meanwhile. */
  readInBackground?: boolean
}

export function defaultStateFolder(
  environment: NodeJS.ProcessEnv = process.env,
  userId = process.getuid?.(),
): string {
  if (userId === 0) return '/var/lib/aglet'
  const stateHome = environment.XDG_STATE_HOME
  if (stateHome && isAbsolute(stateHome)) return join(stateHome, 'aglet')
  return join(homeFolder(environment), '.local', 'state', 'aglet')
}

/** Rejects with a UserError where `folder` holds a database that cannot be used. */
export async function openLocalState(
  folder: string,
  options: LocalStateOptions = {},
): Promise<LocalState> {
  const state = new LocalState(folder, options)
  if (!options.readInBackground) await state.loaded()
  return state
}

export type { LocalState }

class LocalState implements State {
  readonly unavailable = undefined
  readonly leases: Leases
  readonly discovered: Discoveries
  readonly #tables: Pick<LocalTable<unknown>, 'loaded' | 'settled'>[]
  readonly #folder: string
  readonly #options: LocalStateOptions
  #database: Database | undefined
  #creating: Promise<void> | undefined
  #key: Buffer | undefined

  constructor(folder: string, options: LocalStateOptions) {
    this.#folder = folder
    this.#options = options
    this.#forReading()
    const access = {
      forReading: () => this.#forReading(),
      forWriting: async () => {
        const database = await this.#created()
        requireRoom(folder)
        return database
      },
      failure: (error: unknown) => this.#failure('The state cannot be written', error),
    }
    const leases = new LocalTable('leases', LEASE_ROWS, access)
    const discovered = new LocalTable('discovered', DISCOVERED_ROWS, access)
    this.#tables = [leases, discovered]
    this.discovered = new Discoveries(discovered)
    this.leases = new PoolLeases(leases, 'in-order')
  }

  existingSigningKey(): Buffer | undefined {
    if (this.#key) return this.#key
    const stored = this.#forReading()?.meta.get('signingKey')
    if (typeof stored === 'string') this.#key = Buffer.from(stored, 'hex')
    return this.#key
  }

  get place(): string {
    return this.#folder
  }

  signingKey(): Buffer {
    try {
      return (this.#key ??= this.existingSigningKey() ?? this.#storeNewKey())
    } catch (error) {
      this.#key = randomBytes(SIGNING_KEY_BYTES)
      const { message } = this.#failure('The signing key cannot be kept', error)
      this.#options.onWarning?.(`${message} Until then, the URLs of files change at each restart.`)
      return this.#key
    }
  }

  installedProfile(mac: Mac): string | undefined {
    return this.#forReading()?.installed.get(mac)?.profile
  }

  async markInstalled(mac: Mac, profile: string): Promise<void> {
    try {
      await committed((await this.#created()).installed.put(mac, { profile }))
    } catch (error) {
      throw this.#failure(`${mac} cannot be marked as installed`, error)
    }
  }

  async reset(mac: Mac): Promise<boolean> {
    const installed = this.#forReading()?.installed
    if (!installed) return false
    try {
      return await committed(installed.transaction(() => installed.removeSync(mac)))
    } catch (error) {
      throw this.#failure(`${mac} cannot be reset`, error)
    }
  }

  async loaded(): Promise<void> {
    try {
      await Promise.all(this.#tables.map((table) => table.loaded()))
    } catch (error) {
      throw this.#failure('The state cannot be read', error)
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.#tables.map((table) => table.settled()))
    await this.#database?.root.close()
  }

  #forReading(): Database | undefined {
    if (!this.#database && !hasDatabase(this.#folder)) return undefined
    try {
      const database = this.#forWriting()
      // lmdb keeps a snapshot until its next timer, which would hide another process's change.
      database.root.resetReadTxn()
      return database
    } catch (error) {
      throw this.#failure('The state cannot be opened', error)
    }
  }

  #forWriting(): Database {
    return (this.#database ??= openDatabase(this.#folder))
  }

  /** Like `#forWriting`, but packets are answered while a new database reaches the disk. */
  async #created(): Promise<Database> {
    if (!this.#database && !hasDatabase(this.#folder)) {
      await (this.#creating ??= createDatabase(this.#folder).finally(() => {
        this.#creating = undefined
      }))
    }
    return this.#forWriting()
  }

  /** Looks again inside the transaction, so that two processes agree on one key. */
  #storeNewKey(): Buffer {
    const { meta } = this.#forWriting()
    return meta.transactionSync(() => {
      const stored = meta.get('signingKey')
      if (typeof stored === 'string') return Buffer.from(stored, 'hex')
      const key = randomBytes(SIGNING_KEY_BYTES)
      meta.putSync('signingKey', key.toString('hex'))
      return key
    })
  }

  #failure(what: string, error: unknown): UserError {
    if (error instanceof UserError) return error
    const reason = messageOf(error)
    const remedy = /MDB_(INVALID|CORRUPTED|PAGE_NOTFOUND)/.test(reason)
      ? 'Restore the folder from a backup, or name another with --state-dir.'
      : 'Name a folder that this user can write, on a disk with room, with --state-dir.'
    return new UserError(`${what} in ${this.#folder} (${reason}). ${remedy}`)
  }
}
