import fc from 'fast-check'

/** Checks that the last argument, a function, throws for no values of the arbitraries before it. */
export function forAll(...parts) {
  const check = parts.pop()
  fc.assert(fc.property(...parts, (...values) => void check(...values)))
}

export const bytes = (minLength, maxLength = minLength) =>
  fc.uint8Array({ minLength, maxLength, size: 'max' }).map((array) => Buffer.from(array))

export const between = (min, max) => fc.integer({ min, max })

export const mac = bytes(6).map((value) => value.toString('hex').match(/../g).join(':'))

/** Any characters, and among them many that mean something to some reader. */
export const anyText = fc.string({
  unit: fc.oneof(
    fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }),
    fc.constantFrom(...'a b \n\r\t\0"\'\\#;:,-$&|{}%\x1b\u0085\u2028', '${', ' && ', '{{', '\n- '),
  ),
})

/** Eight groups, with the runs of zeros that the short form turns on. */
export const ipv6Groups = fc.array(fc.oneof(fc.constant(0), fc.nat(0xffff)), {
  minLength: 8,
  maxLength: 8,
})

export const longIpv6 = (groups) => groups.map((group) => group.toString(16)).join(':')

/** The form of RFC 5952, by Node's own URL parser. */
export const shortIpv6 = (groups) => new URL(`http://[${longIpv6(groups)}]`).hostname.slice(1, -1)

/** RFC 1071. It is 0xffff over bytes that hold their own right checksum. */
export function internetSum(...parts) {
  const sum = Buffer.concat(parts).reduce(
    (total, byte, at) => total + (at % 2 ? byte : byte << 8),
    0,
  )
  return sum % 0xffff || 0xffff
}
