import { intBytes, libc } from './libc.js'

const SOL_TCP = 6
const TCP_INFO = 11
/** In `struct tcp_info` of linux/tcp.h, which only ever grows at its end. */
const OFFSETS = { unacked: 24, bytesAcked: 120, notSentBytes: 144 }

const info = Buffer.alloc(OFFSETS.notSentBytes + 4)

/** How many bytes the peer has acknowledged, or nothing where the kernel holds no more for it. */
export function acknowledgedWhileSending(fd: number): number | undefined {
  info.fill(0)
  if (libc.getsockopt(fd, SOL_TCP, TCP_INFO, info, intBytes(info.length)) < 0) return undefined
  const waiting = info.readUInt32LE(OFFSETS.unacked) + info.readUInt32LE(OFFSETS.notSentBytes)
  return waiting > 0 ? info.readUIntLE(OFFSETS.bytesAcked, 6) : undefined
}
