import type { ServerContext } from '../../boot/context.js'
import { swappedUuid } from '../../config/uuid.js'
import { decode } from '../../dhcp/codec.js'
import { CLIENT_PORT, Option } from '../../dhcp/constants.js'
import type { Options } from '../../dhcp/option-list.js'
import { serveDhcp } from '../../dhcp/server.js'
import { EventBus } from '../../events/bus.js'
import type { DhcpEvent } from '../../events/events.js'
import { ANY_ADDRESS } from '../../net/ipv4.js'
import type { Mac } from '../../net/mac.js'
import type { UdpSocket } from '../../net/udp.js'
import type { DhcpAnswer } from '../api/schemas.js'
import { discoverPacket } from '../discover-packet.js'
import { describeOptions } from './option-text.js'
import { isLoopbackLink, type Place } from './place.js'

export interface Asker {
  mac: Mac
  uuid: string | undefined
  place: Place
}

/** What a server reports of one request, and the packet that it would send. */
export function overhear(
  serve: (bus: EventBus, socket: UdpSocket) => void,
): Promise<{ event: DhcpEvent; sent: Buffer | undefined }> {
  return new Promise((resolve, reject) => {
    let sent: Buffer | undefined
    const bus = new EventBus()
    bus.subscribe((event) => {
      if (event.kind === 'dhcp') resolve({ event, sent })
      else if (event.kind === 'notice') reject(new Error(event.message))
    })
    serve(bus, {
      port: 0,
      receiveBufferBytes: 0,
      send: (data) => void (sent ??= Buffer.from(data)),
      close: () => undefined,
    })
  })
}

/** Hands the DHCP server a DISCOVER, and reads the packet that it sends back. */
export async function dhcpAnswerTo(
  options: Options,
  { mac, uuid, place }: Asker,
  rehearsal: ServerContext,
): Promise<DhcpAnswer> {
  const { link, relay, asked } = place
  const all = new Map(options)
  if (uuid !== undefined)
    all.set(Option.machineUuid, Buffer.from(`00${swappedUuid(uuid).replaceAll('-', '')}`, 'hex'))
  const datagram = {
    data: discoverPacket({ mac, options: all, relay }),
    remoteAddress: relay ?? ANY_ADDRESS,
    remotePort: CLIENT_PORT,
    localAddress: asked,
    link,
    broadcast: relay === undefined && !isLoopbackLink(link),
  }
  const { event, sent } = await overhear(
    (bus, socket) => void serveDhcp('dhcp', { ...rehearsal, bus }, datagram, socket),
  )
  const { firmware, outcome, reason, reply } = event
  const message = sent && decode(sent)
  return {
    family: 4,
    client: firmware ?? 'a running system',
    outcome,
    reason,
    reply: reply &&
      message && {
        type: reply.type,
        address: message.yiaddr === ANY_ADDRESS ? undefined : message.yiaddr,
        nextServer: reply.nextServer,
        bootFile: reply.bootFileName,
        options: describeOptions(message.options),
      },
  }
}
