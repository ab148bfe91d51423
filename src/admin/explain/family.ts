import { isIP } from 'node:net'
import { subnetsOf } from '../../config/networks.js'
import type { Site } from '../../config/site.js'
import { servesDhcp6 } from '../../config/ipv6-plan.js'
import type { Machine } from '../../hardware/machine.js'
import type { FirmwareName } from '../shared/firmware-names.js'
import { firmwareNamed } from './clients.js'

interface Clues {
  /** What the operator called the machine. */
  name: string
  firmware: FirmwareName
  record: Machine | undefined
  /** The first address that it was given at its last boot. */
  lastAddress: string | undefined
}

/** Whether to play DHCPv6 in place of DHCPv4. */
export function bootsByIpv6(site: Site, { name, firmware, record, lastAddress }: Clues): boolean {
  if (!servesDhcp6(site) || firmware === 'bios' || firmwareNamed(firmware)?.board) return false
  if (!site.listeners.dhcp) return true
  const clues = [name, lastAddress, record?.ipAddress, record?.ipv6Address]
  const family = clues.map((clue = '') => isIP(clue)).find((version) => version !== 0)
  if (family !== undefined) return family === 6
  return site.networks.flatMap(subnetsOf).every(({ address }) => isIP(address) === 6)
}
