import type { ServerContext } from '../boot/context.js'
import { PacketRate } from '../boot/packet-rate.js'
import { colonHex } from '../net/mac.js'
import { rawHardwareAddress } from './codec.js'

/**
 * Returns whether a packet is within its client's rate. That goes by the hardware address, since a
 * relay sends for many, and is decided before decoding, so that a flood is read faster than it comes.
 */
export function clientRate({ site, bus }: ServerContext): (packet: Buffer) => boolean {
  const describe = (raw: string) => `DHCP from ${colonHex(Buffer.from(raw, 'latin1'))}`
  const rate = new PacketRate('dhcp-client-limit', site.settings, bus, describe)
  return (packet) => {
    const client = rawHardwareAddress(packet)
    // InfiniBand leaves the field empty, and its clients must not share one count.
    return client === '' || rate.admits(client)
  }
}
