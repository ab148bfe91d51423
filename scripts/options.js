import { InvalidArgumentError } from 'commander'

/** Reads a command-line option that is a whole number of `min` or more. */
export function integerOption(min) {
  return (text) => {
    if (/^\d{1,15}$/.test(text) && Number(text) >= min) return Number(text)
    throw new InvalidArgumentError(`Write a whole number of ${min} or more.`)
  }
}
