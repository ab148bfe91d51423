import type { Socket } from 'node:net'

/** A number that changes whenever the peer takes more. Nothing where no byte waits for it. */
export type ProgressReader = (socket: Socket) => number | undefined

/** Node has no public way to these. Under TLS, `_parent` is the TCP connection. */
interface Handle {
  fd?: number
  bytesWritten?: number
  writeQueueSize?: number
  _parent?: Handle
}

function tcpHandleOf(socket: Socket): Handle {
  const handle = (socket as { _handle?: Handle | null })._handle
  return handle?._parent ?? handle ?? {}
}

/** By what Node has given the kernel, which also grows within one large write. */
export function sendProgress(socket: Socket): number | undefined {
  const { bytesWritten = 0, writeQueueSize = 0 } = tcpHandleOf(socket)
  return writeQueueSize > 0 ? bytesWritten - writeQueueSize : undefined
}

/** By what the peer has acknowledged. Only for a system where the native sockets load. */
export async function loadKernelProgress(): Promise<ProgressReader> {
  const { acknowledgedWhileSending } = await import('./linux/tcp-info.js')
  return (socket) => acknowledgedWhileSending(tcpHandleOf(socket).fd ?? -1) ?? sendProgress(socket)
}
