/** Inputs that once broke a target, as `npm run fuzz` prints them: one character for each byte. */
export const FINDINGS = [
  // A lease whose key has a zone, which no address can be counted from.
  ['stored-row', '::%: {"network":"a","id":"1"}'],
]
