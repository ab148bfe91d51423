const DIGITS = '0123456789abcdef'

/**
 * The record that may have been meant for `mac`. One whose own machine has been seen is no slip:
 * vendors number their cards in a row.
 */
export function nearMissOf(
  mac: string,
  sourceOf: (mac: string) => string | undefined,
  wasSeen: (mac: string) => boolean,
): { neighbour: string; source: string } | undefined {
  for (const neighbour of oneDigitOff(mac)) {
    const source = sourceOf(neighbour)
    if (source !== undefined && !wasSeen(neighbour)) return { neighbour, source }
  }
  return undefined
}

/** Every MAC that differs from `mac` in one hex digit, the last digits first. */
function* oneDigitOff(mac: string): Generator<string> {
  for (let index = mac.length - 1; index >= 0; index--) {
    if (mac[index] === ':') continue
    for (const digit of DIGITS) {
      if (digit !== mac[index]) yield mac.slice(0, index) + digit + mac.slice(index + 1)
    }
  }
}
