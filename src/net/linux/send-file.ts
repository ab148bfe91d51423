import { closeSync } from 'node:fs'
import type { Socket } from 'node:net'

import { libc, sendfileAside, setOption, watchWritable } from './libc.js'

const F_DUPFD_CLOEXEC = 1030
const SOL_TCP = 6
const TCP_CORK = 3
/** A fast reader would otherwise keep one call going to the end, with every other client waiting. */
const BYTES_PER_CALL = 4 * 1024 * 1024
/** Of the four threads in libuv's pool. The others stay free for files and for storing leases. */
const MAX_CALLS = 2

let calls = 0
const waiting: (() => void)[] = []

/**
 * Lends a file's cached pages to a TCP socket through sendfile(2), where a write would copy them.
 * The calls run on the thread pool, so no packet waits for them or for the disk. It stops short if
 * the client leaves, the file shrinks, or its file system cannot do this.
 */
export async function sendWithoutCopy(
  socket: Socket,
  socketFd: number,
  file: number,
  start: number,
  end: number,
): Promise<number> {
  // libuv allows one watcher for a descriptor, and Node may close its own during a call.
  const out = libc.fcntl(socketFd, F_DUPFD_CLOEXEC, 0)
  if (out < 0) return start
  // Node switches Nagle's algorithm off, and every refill would end in a short segment.
  setOption(out, SOL_TCP, TCP_CORK, 1)
  let position = start
  try {
    while (position < end && !socket.destroyed) {
      const count = Math.min(end - position, BYTES_PER_CALL)
      const sent = await inTurn(() => sendfileAside(out, file, position, count))
      if (sent === 0) break
      position += sent ?? 0
      if (sent !== count) await roomIn(out, socket)
    }
  } finally {
    setOption(out, SOL_TCP, TCP_CORK, 0)
    closeSync(out)
  }
  return position
}

async function inTurn<T>(call: () => Promise<T>): Promise<T> {
  if (calls < MAX_CALLS) calls++
  else await new Promise<void>((resolve) => waiting.push(resolve))
  try {
    return await call()
  } finally {
    const next = waiting.shift()
    if (next) next()
    else calls--
  }
}

/** Also resolves when the socket closes. */
function roomIn(out: number, socket: Socket): Promise<void> {
  if (socket.destroyed) return Promise.resolve()
  return new Promise((resolve) => {
    const done = (): void => {
      socket.off('close', done)
      unwatch()
      resolve()
    }
    const unwatch = watchWritable(out, done)
    socket.once('close', done)
  })
}
