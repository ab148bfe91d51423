import { ANY_ADDRESS, BROADCAST_ADDRESS, isLoopback } from '../ipv4.js'
import { bracketed, isIpv6 } from '../ipv6.js'
import { interfaceWithAddress } from '../links.js'
import type { Path, UdpDriver, UdpOptions, UdpSocket } from '../udp.js'
import { IPV4 } from './family-ipv4.js'
import { IPV6 } from './family-ipv6.js'
import type { Family } from './family.js'
import {
  checked,
  intBytes,
  libc,
  setOption,
  SOCK_CLOEXEC,
  SOCK_DGRAM,
  SOCK_NONBLOCK,
  SOL_SOCKET,
  SOL_UDP,
  UDP_SEGMENT,
  watchReadable,
} from './libc.js'
import { joinGroups } from './memberships.js'
import { CONTROL_BYTES, MessageBatch, NAME_BYTES } from './message-batch.js'
import { enqueue, flush, type Sender } from './outbox.js'

const SO_BROADCAST = 6
const SO_SNDBUF = 7
const SO_RCVBUF = 8
const SO_BINDTODEVICE = 25
const SO_SNDBUFFORCE = 32
const SO_RCVBUFFORCE = 33
const REBIND_MS = 2000
/** The same in both families' socket addresses. */
const PORT_OFFSET = 2

/** UDP through batched system calls, with the interface and the address asked on every datagram. */
export const nativeUdp: UdpDriver = {
  name: 'native',
  open: (options) => new Promise((resolve) => resolve(new NativeListener(options, openUdpSocket))),
}

function openUdpSocket({ domain }: Family): number {
  return checked(libc.socket(domain, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), 'socket')
}

/** A wake-up reads one batch, so that a busy socket starves no other; an urgent one gets this many. */
const URGENT_BATCHES = 32

const inbox = new MessageBatch(64, 32_768 + 64)
for (let slot = 0; slot < inbox.capacity; slot++) offerSlot(slot)

function offerSlot(slot: number): void {
  inbox.setLengths(slot, NAME_BYTES, CONTROL_BYTES, inbox.slotBytes)
}

interface Binding {
  address: string
  device: string | undefined
}

function chooseBindings({ address, interfaces, broadcast }: UdpOptions): Binding[] {
  const devices = interfaces ?? [undefined]
  const bindings = devices.map((device) => ({ address, device }))
  if (address === ANY_ADDRESS || !broadcast || isLoopback(address)) return bindings
  // A socket bound to a unicast address misses broadcasts, so a second one hears its link's.
  const heard = interfaces ?? [interfaceWithAddress(address)]
  return [...bindings, ...heard.map((device) => ({ address: BROADCAST_ADDRESS, device }))]
}

/** One port, on as many kernel sockets as its addresses and interfaces need. */
export class NativeListener implements UdpSocket {
  port: number
  receiveBufferBytes = 0
  readonly #options: UdpOptions
  readonly #family: Family
  #sockets: (Sender & Binding & { unwatch: () => void })[] = []
  readonly #groupFollowers: (() => void)[] = []
  readonly #rebinder: NodeJS.Timeout | undefined

  constructor(options: UdpOptions, openSocket: (family: Family) => number) {
    this.#family = isIpv6(options.address) ? IPV6 : IPV4
    this.#options = options
    this.port = options.port
    try {
      for (const binding of chooseBindings(options)) this.#listen(openSocket(this.#family), binding)
      if (options.groups || this.#sockets.some(({ device }) => device !== undefined)) {
        this.#rebinder = setInterval(() => this.#followDevices(), REBIND_MS).unref()
      }
    } catch (error) {
      this.close()
      throw error
    }
  }

  send(data: Buffer, path: Path, segmentBytes = data.length): void {
    const sockets = this.#sockets
    const socket =
      sockets.length > 1 && this.#options.interfaces
        ? sockets.find(({ device }) => device === path.link?.name)
        : sockets[0]
    if (socket) enqueue(socket, data, path, segmentBytes)
  }

  close(): void {
    clearInterval(this.#rebinder)
    flush()
    for (const { fd, unwatch } of this.#sockets) {
      unwatch()
      libc.close(fd)
    }
    this.#sockets = []
  }

  #listen(fd: number, binding: Binding): void {
    const { broadcast, groups, bufferBytes, onError } = this.#options
    const family = this.#family
    // A kernel before 4.18 would ignore the segment size and send one huge datagram.
    const segments = setOption(fd, SOL_UDP, UDP_SEGMENT, 0) === 0
    let flooded = false
    const unwatch = watchReadable(fd, () => {
      // What a whole turn did not empty is no crowd but a flood, and loses its precedence.
      let batches = this.#options.urgent && !flooded ? URGENT_BATCHES : 1
      do flooded = this.#read(fd)
      while (flooded && --batches > 0)
    })
    this.#sockets.push({ ...binding, fd, family, segments, onError, unwatch })
    family.prepare(fd)
    if (broadcast) checked(setOption(fd, SOL_SOCKET, SO_BROADCAST, 1), 'setsockopt')
    if (binding.device !== undefined)
      checked(bindToDevice(fd, binding.device), 'bind', binding.device)
    this.receiveBufferBytes = growBuffers(fd, bufferBytes)
    this.port = bindSocket(fd, family, binding.address, this.port)
    if (groups) this.#groupFollowers.push(joinGroups(fd, binding.device, this.#options))
  }

  /** A socket is bound to an interface's index, and one that is made anew has another. */
  #followDevices(): void {
    for (const { fd, device } of this.#sockets) if (device !== undefined) bindToDevice(fd, device)
    for (const follow of this.#groupFollowers) follow()
  }

  /** Returns whether more may be waiting. */
  #read(fd: number): boolean {
    const count = libc.recvmmsg(fd, inbox.headers, inbox.capacity, 0, null)
    const now = performance.now()
    for (let slot = 0; slot < count; slot++) {
      try {
        if (this.#sockets.length > 0)
          this.#options.onDatagram(this.#family.datagramIn(inbox, slot, fd, now), this)
      } catch (error) {
        this.#options.onError(error)
      }
      offerSlot(slot)
    }
    flush()
    return count === inbox.capacity && this.#sockets.length > 0
  }
}

function bindToDevice(fd: number, device: string): number {
  return setOption(fd, SOL_SOCKET, SO_BINDTODEVICE, Buffer.from(`${device}\0`))
}

/** Returns the port that the socket got. */
function bindSocket(fd: number, family: Family, address: string, port: number): number {
  const name = family.nameOf(address, port)
  checked(libc.bind(fd, name, name.length), 'bind', `${bracketed(address)}:${port}`)
  checked(libc.getsockname(fd, name, intBytes(name.length)), 'getsockname')
  return name.readUInt16BE(PORT_OFFSET)
}

/** Returns the receive buffer's size. The FORCE options pass `rmem_max`, given CAP_NET_ADMIN. */
function growBuffers(fd: number, bytes: number | undefined): number {
  if (bytes !== undefined) {
    if (setOption(fd, SOL_SOCKET, SO_RCVBUFFORCE, bytes) < 0) {
      setOption(fd, SOL_SOCKET, SO_RCVBUF, bytes)
    }
    if (setOption(fd, SOL_SOCKET, SO_SNDBUFFORCE, bytes) < 0) {
      setOption(fd, SOL_SOCKET, SO_SNDBUF, bytes)
    }
  }
  const granted = intBytes(0)
  checked(libc.getsockopt(fd, SOL_SOCKET, SO_RCVBUF, granted, intBytes(4)), 'getsockopt')
  // Linux reports twice the size, to count its own bookkeeping (socket(7)).
  return granted.readInt32LE() / 2
}
