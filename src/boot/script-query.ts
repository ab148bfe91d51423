import type { Traits } from '../config/profiles/match.js'
import { ARCHES } from '../config/profiles/platform.js'
import { SCRIPT_NAME } from '../config/site.js'
import { isUuid } from '../config/uuid.js'
import type { Links } from './links.js'
import { ipxe, variable, type Code } from './script.js'

// A script's URL names only a MAC. Where more matters, the script asks again with what iPXE knows.

const MAX_IDENTITY_LENGTH = 64
const SETTINGS = {
  arch: 'buildarch',
  platform: 'platform',
  uuid: 'uuid',
  serial: 'serial:uristring',
  manufacturer: 'manufacturer:uristring',
  product: 'product:uristring',
}

interface ScriptQuery {
  /** Absent until the client has told them. */
  traits: Pick<Traits, 'arch' | 'firmware' | 'uuid'> | undefined
  identity: Record<'serial' | 'manufacturer' | 'product', string | undefined>
  /** The entry chosen from a menu. */
  choice: string | undefined
}

export function askAgain({ base, traits }: Links, choice?: Code): Code {
  let url = ipxe`${base}/${traits.mac ?? variable('netX/mac')}/${SCRIPT_NAME}`
  for (const [index, [key, setting]] of Object.entries(SETTINGS).entries()) {
    url = ipxe`${url}${index === 0 ? '?' : '&'}${key}=${variable(setting)}`
  }
  return ipxe`chain --replace --autofree ${choice ? ipxe`${url}&choice=${choice}` : url}`
}

export function readScriptQuery(query: Record<string, unknown>): ScriptQuery {
  const text = (key: string): string | undefined =>
    (typeof query[key] === 'string' && query[key].trim()) || undefined
  const told = (key: string): string | undefined => text(key)?.slice(0, MAX_IDENTITY_LENGTH)
  const [platform, uuid = ''] = [text('platform'), text('uuid')?.toLowerCase()]
  const onBios = platform === 'pcbios'
  return {
    traits:
      platform === undefined
        ? undefined
        : {
            // A BIOS build is i386 on a 64-bit machine too.
            arch: onBios ? 'x86_64' : ARCHES.find((arch) => arch === text('arch')),
            firmware: onBios ? 'bios' : 'uefi',
            uuid: isUuid(uuid) ? uuid : undefined,
          },
    identity: {
      serial: told('serial'),
      manufacturer: told('manufacturer'),
      product: told('product'),
    },
    choice: text('choice'),
  }
}
