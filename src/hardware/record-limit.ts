import { countText, MAX_RECORDS } from '../config/limits.js'
import { TextError } from '../config/text-file.js'

/** Refuses a file's records where they, with those of the folder's other files, are too many. */
export function tooManyRecords(own: number, others = 0): TextError | undefined {
  if (own + others <= MAX_RECORDS) return undefined
  const holder = others > 0 ? 'with the other files it' : 'it'
  return new TextError(
    `${holder} holds ${countText(own + others)} records, and the limit is ${countText(MAX_RECORDS)}. Remove those of retired machines, or divide the site between daemons`,
  )
}
