import { encode } from '../dhcp/codec.js'
import { BOOT_REQUEST, BROADCAST_FLAG, MessageType, Option } from '../dhcp/constants.js'
import type { Options } from '../dhcp/option-list.js'
import { ANY_ADDRESS, type Ipv4 } from '../net/ipv4.js'
import { macBytes, type Mac } from '../net/mac.js'

const ETHERNET = 1
const CHADDR_BYTES = 16

interface Discover {
  mac: Mac
  options: Options
  xid?: number
  relay?: Ipv4 | undefined
}

/** A DISCOVER as a client without an address sends it. */
export function discoverPacket({ mac, options, xid = 0, relay = ANY_ADDRESS }: Discover): Buffer {
  const address = macBytes(mac)
  return encode({
    op: BOOT_REQUEST,
    htype: ETHERNET,
    hlen: address.length,
    hops: 0,
    xid,
    secs: 0,
    flags: BROADCAST_FLAG,
    ciaddr: ANY_ADDRESS,
    yiaddr: ANY_ADDRESS,
    siaddr: ANY_ADDRESS,
    giaddr: relay,
    chaddr: Buffer.concat([address], CHADDR_BYTES),
    sname: '',
    file: '',
    options: new Map([[Option.messageType, Buffer.of(MessageType.DISCOVER)], ...options]),
  })
}
