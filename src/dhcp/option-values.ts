import { ipv4Bytes, type Ipv4 } from '../net/ipv4.js'

// A site has few masks, gateways and lease times, and making a buffer costs more than finding one.
// Messages share these, so nothing may write to them.

const MOST_KEPT = 1024

function remembering<Value>(encode: (value: Value) => Buffer): (value: Value) => Buffer {
  const kept = new Map<Value, Buffer>()
  return (value) => {
    let bytes = kept.get(value)
    if (bytes) return bytes
    if (kept.size >= MOST_KEPT) kept.clear()
    // A small buffer is otherwise a slice of Node's pool, all of which it would keep alive.
    const made = encode(value)
    bytes = Buffer.alloc(made.length, made)
    kept.set(value, bytes)
    return bytes
  }
}

export const addressValue = remembering((address: Ipv4) => ipv4Bytes(address))

export const byteValue = remembering((byte: number) => Buffer.of(byte))

export const uint32Value = remembering((value: number) => {
  const bytes = Buffer.allocUnsafe(4)
  bytes.writeUInt32BE(value)
  return bytes
})

export function copiedBytes(bytes: Buffer, start: number, end: number): Buffer {
  const copy = Buffer.allocUnsafe(end - start)
  for (let index = start; index < end; index++) copy[index - start] = bytes[index] ?? 0
  return copy
}

const lastReceived = Array.from({ length: 256 }, (): Buffer => Buffer.alloc(0))

/** A copy of an option's value. In a crowd, most are the same as in the packet before. */
export function receivedValue(code: number, bytes: Buffer, start: number, end: number): Buffer {
  const last = lastReceived[code]
  if (last?.length === end - start) {
    let index = end - 1
    while (index >= start && last[index - start] === bytes[index]) index--
    if (index < start) return last
  }
  return (lastReceived[code] = copiedBytes(bytes, start, end))
}

export function addressListValue(addresses: readonly Ipv4[]): Buffer {
  const [only] = addresses
  return only !== undefined && addresses.length === 1 ? addressValue(only) : ipv4Bytes(...addresses)
}
