import { createSocket, type RemoteInfo, type Socket, type SocketOptions } from 'node:dgram'
import { once } from 'node:events'
import {
  segmentsOf,
  systemError,
  type Datagram,
  type Path,
  type UdpOptions,
  type UdpSocket,
} from './udp.js'

const RESCAN_MS = 2000

/** One port on several `dgram` sockets, each known by the address that it is bound to. */
export abstract class DgramGroup implements UdpSocket {
  port: number
  receiveBufferBytes = 0
  protected readonly options: UdpOptions
  protected readonly sockets = new Map<string, Socket>()
  protected closing = false
  readonly #kind: SocketOptions
  #unsent = 0
  #rescanner: NodeJS.Timeout | undefined

  constructor(options: UdpOptions, kind: SocketOptions) {
    this.options = options
    this.port = options.port
    this.#kind = kind
  }

  /** The socket to send from, and the peer's address as `dgram` wants it. */
  protected abstract route(path: Path): [socket: Socket | undefined, address: string]

  send(data: Buffer, path: Path, segmentBytes = data.length): void {
    const [socket, address] = this.route(path)
    if (!socket || this.closing) return
    if (path.remotePort === 0) {
      // Any sender can claim this port. dgram would throw, and perhaps inside a resend's timer.
      this.options.onError(systemError('EINVAL', 'send', `to ${path.remoteAddress}`))
      return
    }
    for (const segment of segmentsOf(Buffer.from(data), segmentBytes)) {
      socket.send(segment, path.remotePort, address, (error) => {
        if (error) this.options.onError(error)
        this.#unsent--
        this.#closeWhenSent()
      })
      this.#unsent++
    }
  }

  close(): void {
    this.closing = true
    clearTimeout(this.#rescanner)
    this.#closeWhenSent()
  }

  /** Calls `rescan` from time to time, as interfaces and addresses come and go. */
  protected follow(rescan: () => Promise<void>): void {
    if (this.closing) return
    this.#rescanner = setTimeout(() => {
      rescan()
        .catch(this.options.onError)
        .finally(() => this.follow(rescan))
    }, RESCAN_MS).unref()
  }

  /** Closes the sockets of addresses that the host has lost. */
  protected keepOnly(addresses: readonly string[]): void {
    // Closing would drop the datagrams that wait, and never call them back.
    if (this.#unsent > 0) return
    for (const [address, socket] of this.sockets) {
      if (addresses.includes(address)) continue
      socket.close()
      this.sockets.delete(address)
    }
  }

  /** Binds once without sharing: that finds a port in use, and picks one number for port 0. */
  protected async claimPort(address: string): Promise<void> {
    const probe = createSocket({ ...this.#kind, reuseAddr: false })
    try {
      await once(probe.bind(this.port, address), 'listening')
      this.port = probe.address().port
    } finally {
      await new Promise<void>((resolve) => probe.close(resolve))
    }
  }

  /** A datagram for which `describe` returns nothing is dropped. */
  protected async listen(
    address: string,
    describe: (data: Buffer, peer: RemoteInfo) => Datagram | undefined,
  ): Promise<Socket> {
    const { bufferBytes, onDatagram, onError } = this.options
    const socket = createSocket(this.#kind)
    try {
      await once(socket.bind(this.port, address), 'listening')
    } catch (error) {
      socket.close()
      throw error
    }
    this.sockets.set(address, socket)
    this.receiveBufferBytes = growReceiveBuffer(socket, bufferBytes)
    socket.on('error', onError)
    socket.on('message', (data, peer) => {
      try {
        const datagram = describe(data, peer)
        if (datagram) onDatagram(datagram, this)
      } catch (error) {
        onError(error)
      }
    })
    this.#closeWhenSent()
    return socket
  }

  /** dgram sends on a later tick, and closing the socket first would drop the datagram. */
  #closeWhenSent(): void {
    if (!this.closing || this.#unsent > 0) return
    for (const socket of this.sockets.values()) socket.close()
    this.sockets.clear()
  }
}

function growReceiveBuffer(socket: Socket, bytes: number | undefined): number {
  try {
    if (bytes !== undefined) socket.setRecvBufferSize(bytes)
  } catch {
    // BSD kernels refuse a size past their limit, where Linux clamps it. The caller sees the result.
  }
  // Linux reports twice the size, to count its own bookkeeping (socket(7)).
  return socket.getRecvBufferSize() / (process.platform === 'linux' ? 2 : 1)
}
