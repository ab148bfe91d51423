import { ARCHES } from '../../config/profiles/platform.js'
import { parseMac, type Mac } from '../../net/mac.js'
import { LocalNotes, type Notes } from '../../state/notes.js'
import type { Board } from '../firmware.js'

const MAX_BOARDS = 16_384

interface SeenBoard extends Board {
  uuid: string | undefined
}

/** What boards said of themselves in DHCP, since their TFTP requests say next to nothing. */
export class Boards {
  /** By MAC, and by serial number. */
  readonly #notes: Notes

  constructor(notes: Notes = new LocalNotes(2 * MAX_BOARDS)) {
    this.#notes = notes
  }

  /** Returns a promise only while other replicas cannot know yet. */
  remember(mac: Mac, { kind, arch, serial, uuid }: SeenBoard): Promise<unknown> | undefined {
    const waits = [
      this.#notes.set(mac, { kind, arch, uuid }),
      serial === undefined ? undefined : this.#notes.set(serial, { mac }),
    ].filter((wait) => wait !== undefined)
    return waits.length > 0 ? Promise.all(waits) : undefined
  }

  byMac(mac: Mac | undefined): SeenBoard | undefined {
    const { kind, arch, uuid } = this.#notes.get(mac ?? '') ?? {}
    if (kind !== 'u-boot' && kind !== 'raspberry-pi') return undefined
    return { kind, arch: ARCHES.find((known) => known === arch), uuid }
  }

  macOfSerial(serial: string): Mac | undefined {
    return parseMac(this.#notes.get(serial)?.mac ?? '')
  }
}
