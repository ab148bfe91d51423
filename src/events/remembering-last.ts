/**
 * Makes a text anew only when its parts have changed. In a crowd one event is like the last, and the
 * log and the journal can tell at once that a string is the very same, but must read an equal one.
 */
export function rememberingLast<A, B = void, C = void>(
  make: (a: A, b: B, c: C) => string,
): (a: A, b: B, c: C) => string {
  let last: { a: A; b: B; c: C; text: string } | undefined
  return (a, b, c) => {
    if (!last || last.a !== a || last.b !== b || last.c !== c)
      last = { a, b, c, text: make(a, b, c) }
    return last.text
  }
}
