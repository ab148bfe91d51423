import { withoutCredentials } from './secrets.js'

/** A fault that the operator can mend. Its message is one line that says how. */
export class UserError extends Error {
  readonly exitCode: number = 1
}

/** A bad flag, variable or setting. Exit status 2 is what Smee gives for these. */
export class UsageError extends UserError {
  override readonly exitCode = 2
}

/** A value that does not fit. Whoever catches it adds where the value came from. */
export class BadValue extends Error {}

const MAX_QUOTED = 80

/** Shows outside text inside a message: on one line, never very long, and with no URL's secrets. */
export function quote(written: string): string {
  const text = withoutCredentials(written)
  return JSON.stringify(text.length > MAX_QUOTED ? `${text.slice(0, MAX_QUOTED)}…` : text)
}

/** `fetch` says only "fetch failed", and a host with several addresses fails with no message. */
export function causeOf(error: unknown): string {
  if (error instanceof AggregateError) return causeOf(error.errors[0])
  if (!(error instanceof Error)) return String(error)
  return error.cause === undefined ? error.message : causeOf(error.cause)
}
