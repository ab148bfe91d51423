import { distance } from 'fastest-levenshtein'

/** Keys match whatever their case and separators: `allowPxe`, `allowPXE`, `allow_pxe`. */
export function foldKey(key: string): string {
  return key.toLowerCase().replace(/[\s_-]/g, '')
}

/** The known name that `name` is most likely a misspelling of. */
function nearest(name: string, known: Iterable<string>): string | undefined {
  const wanted = foldKey(name)
  const limit = Math.max(1, Math.floor(wanted.length / 3))
  let best: { name: string; cost: number } | undefined
  for (const candidate of known) {
    const folded = foldKey(candidate)
    // Two swapped letters are one slip, though they count as two edits.
    const apart = distance(wanted, folded)
    const edits = apart === 2 && sorted(wanted) === sorted(folded) ? 1 : apart
    // A shortened name, such as `gateway` for `defaultGateway`, ranks after every true slip.
    const shortened = wanted.length > 1 && (folded.startsWith(wanted) || folded.endsWith(wanted))
    const cost =
      edits <= limit + 1 && edits < wanted.length / 2 ? edits : shortened ? limit + edits : -1
    if (cost >= 0 && (!best || cost < best.cost)) best = { name: candidate, cost }
  }
  return best?.name
}

function sorted(word: string): string {
  return word.split('').sort().join('')
}

export function didYouMean(name: string, known: Iterable<string>, prefix = ''): string {
  const match = nearest(name, known)
  return match === undefined ? '' : ` Did you mean ${prefix}${match}?`
}
