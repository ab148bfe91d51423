import type { Socket } from 'node:net'

/**
 * Sends an open file from `start` up to `end`, and resolves with how far it came. Nothing else may be
 * waiting to be written to the socket.
 */
export type ZeroCopySend = (file: number, start: number, end: number) => Promise<number>

/** Gives a way to send on this socket with no copy, or nothing where it has none, as under TLS. */
export type ZeroCopy = (socket: Socket) => ZeroCopySend | undefined

/** Only for a system where the native sockets load. */
export async function loadZeroCopy(): Promise<ZeroCopy> {
  const { sendWithoutCopy } = await import('./linux/send-file.js')
  return (socket) => {
    // Node has no public way to a socket's descriptor. Should this one go, we copy as elsewhere.
    const fd = (socket as { _handle?: { fd?: number } | null })._handle?.fd ?? -1
    if (fd < 0 || 'encrypted' in socket) return undefined
    return (file, start, end) => sendWithoutCopy(socket, fd, file, start, end)
  }
}
