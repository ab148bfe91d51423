import type { MachineChanges, Status } from '../api/schemas.js'

type ApiEvent = { name: 'status'; data: Status } | { name: 'machines'; data: MachineChanges }

/** Reads Aglet's own event stream. A browser's EventSource could not send the token. */
export async function* eventsIn({ body }: Response): AsyncGenerator<ApiEvent> {
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader()
  if (!reader) return
  let pending = ''
  let name = ''
  try {
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      const [rest = '', ...starts] = chunk.value.split('\n')
      pending += rest
      for (const start of starts) {
        if (pending.startsWith('event: ')) name = pending.slice('event: '.length)
        else if (pending.startsWith('data: ') && (name === 'status' || name === 'machines'))
          yield { name, data: JSON.parse(pending.slice('data: '.length)) as unknown } as ApiEvent
        pending = start
      }
    }
  } finally {
    reader.cancel().catch(() => undefined)
  }
}
