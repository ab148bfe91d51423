import { BadValue } from '../config/errors.js'
import { withoutTokens } from '../config/secrets.js'
import type { ReportEvent } from '../events/events.js'

const MAX_STATE_LENGTH = 64
const MAX_MESSAGE_LENGTH = 1024
const EXAMPLE = '{"state": "running", "code": 1000, "message": "installing"}'

/** Reads what a machine posts to `user_state_url`. `curl -d` calls it a form, so its type is not asked. */
export function readStateEvent(body: string): Pick<ReportEvent, 'state' | 'code' | 'message'> {
  const { state, code, message } = parseObject(body)
  if (typeof state !== 'string' || state.trim() === '' || state.length > MAX_STATE_LENGTH)
    throw new BadValue(
      `"state" must be text of 1 to ${MAX_STATE_LENGTH} characters, as in ${EXAMPLE}`,
    )
  // Shell scripts quote everything.
  const number =
    typeof code === 'string' && /^-?\d+$/.test(code) ? Number(code) : (code ?? undefined)
  if (number !== undefined && !(typeof number === 'number' && Number.isSafeInteger(number)))
    throw new BadValue(`"code" must be a whole number, as in ${EXAMPLE}`)
  const text = message ?? undefined
  if (text !== undefined && typeof text !== 'string')
    throw new BadValue(`"message" must be text, as in ${EXAMPLE}`)
  // A slice would keep the whole body alive for as long as the event is kept.
  const shortened = text && Buffer.from(withoutTokens(text).slice(0, MAX_MESSAGE_LENGTH)).toString()
  return { state: state.trim(), code: number, message: shortened }
}

function parseObject(body: string): Record<string, unknown> {
  try {
    return (JSON.parse(body) ?? {}) as Record<string, unknown>
  } catch {
    throw new BadValue(`the body is not JSON. Post one such as ${EXAMPLE}`)
  }
}
