import { getSystemErrorName } from 'node:util'
import koffi from 'koffi'
import { systemError } from '../udp.js'

export const AF_INET = 2
export const SOCK_DGRAM = 2
export const SOCK_NONBLOCK = 0x800
export const SOCK_CLOEXEC = 0x80000
export const SOL_SOCKET = 1
export const SOL_UDP = 17
export const UDP_SEGMENT = 103

// The symbols that Node itself is linked with, so glibc and musl both work.
const library = koffi.load(null)

function declare(prototype: string): (...args: (number | Buffer | null)[]) => number {
  return library.func(prototype) as (...args: unknown[]) => number
}

export const libc = {
  socket: declare('int socket(int domain, int type, int protocol)'),
  bind: declare('int bind(int fd, void *address, uint length)'),
  close: declare('int close(int fd)'),
  fcntl: declare('int fcntl(int fd, int command, long argument)'),

  ioctl: declare('int ioctl(int fd, ulong request, void *argument)'),
  getsockname: declare('int getsockname(int fd, void *address, void *length)'),
  getsockopt: declare('int getsockopt(int fd, int level, int name, void *value, void *length)'),
  setsockopt: declare('int setsockopt(int fd, int level, int name, void *value, uint length)'),
  interfaceIndex: declare('uint if_nametoindex(void *name)'),
  recvfrom: declare(
    'long recvfrom(int fd, void *data, size_t size, int flags, void *address, void *length)',
  ),
  sendto: declare(
    'long sendto(int fd, void *data, size_t size, int flags, void *address, uint length)',
  ),
  recvmmsg: declare('int recvmmsg(int fd, void *messages, uint count, int flags, void *timeout)'),
  sendmmsg: declare('int sendmmsg(int fd, void *messages, uint count, int flags)'),
}

const sendfile = library.func('long sendfile(int out, int in, long *offset, size_t count)')

/**
 * Runs sendfile(2) on the thread pool. Resolves with the bytes sent: none after
 * a failure, and undefined where the socket is only full.
 */
export function sendfileAside(
  out: number,
  file: number,
  offset: number,
  count: number,
): Promise<number | undefined> {
  return new Promise((resolve, reject) => {
    sendfile.async(out, file, [offset], count, (error: Error | null, sent: number) => {
      if (error) reject(error)
      else resolve(sent < 0 && errno() === 'EAGAIN' ? undefined : Math.max(sent, 0))
    })
  })
}

/** The name of the last call's error, such as `EAGAIN`. */
export function errno(): string {
  return getSystemErrorName(-koffi.errno())
}

/** Passes a call's result through, or throws its error. */
export function checked(result: number, syscall: string, detail?: string): number {
  if (result < 0) throw systemError(errno(), syscall, detail)
  return result
}

export function intBytes(value: number): Buffer {
  const bytes = Buffer.alloc(4)
  bytes.writeInt32LE(value)
  return bytes
}

export function setOption(fd: number, level: number, name: number, value: number | Buffer): number {
  const bytes = typeof value === 'number' ? intBytes(value) : value
  return libc.setsockopt(fd, level, name, bytes, bytes.length)
}

/** 0 if there is no such interface. */
export function interfaceIndex(name: string): number {
  return libc.interfaceIndex(Buffer.from(`${name}\0`))
}

/** The buffer must stay referenced for as long as the kernel may be given this address. */
export function addressOf(buffer: Buffer): bigint {
  return koffi.address(buffer)
}

/** Calls `onReadable` from Node's event loop while `fd` has data. Returns a function that stops it. */
export function watchReadable(fd: number, onReadable: () => void): () => void {
  return watch(fd, { readable: true }, onReadable)
}

export function watchWritable(fd: number, onWritable: () => void): () => void {
  return watch(fd, { writable: true }, onWritable)
}

function watch(
  fd: number,
  events: { readable?: true; writable?: true },
  onReady: () => void,
): () => void {
  // koffi does not promise to keep this API, which is why package.json pins its version.
  const handle = koffi.node.poll(fd, events, () => {
    onReady()
    // koffi calls back outside Node's callback scope, so promises and ticks that the handler
    // queued would wait for some other event. An immediate is that event.
    setImmediate(() => undefined)
  })
  return () => handle.close()
}
