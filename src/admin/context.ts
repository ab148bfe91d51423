import type { ServerContext } from '../boot/context.js'
import type { JournalReader } from '../telemetry/journal/types.js'

/** What the admin API tells of. */
export interface AdminContext {
  server: ServerContext
  journal: JournalReader
  /** `address:port` by the name of each listener. */
  listening(): Record<string, string>
  /** Why the configuration files, as they are now, are not in service. */
  configurationError(): string | undefined
}
