import type { Readable } from 'node:stream'

/** An open file, on the disk or still on its way from an origin. Whoever opened it must close it. */
export interface Content {
  /** Absent only while an origin that states no length is still sending. */
  size: number | undefined
  /** A strong tag in quotes, the same after a restart. Absent where none can be promised yet. */
  etag: string | undefined
  modified: Date | undefined
  /**
   * The bytes from `start` to `end`, inclusive, as they become available. It fails, and never ends
   * normally, if the download is cut or its checksum is wrong.
   */
  stream(start?: number, end?: number): Readable
  /** Set where the bytes are exactly those of a whole file on the disk. It is valid until `close`. */
  descriptor?: number | undefined
  close(): void
}

/** Why a file cannot be served, in words for the log. */
export class Unavailable extends Error {
  constructor(
    message: string,
    /** `missing` is a 404; `origin` a 502; `local` is our own disk's fault. */
    readonly kind: 'missing' | 'origin' | 'local',
  ) {
    super(message)
  }
}
