import { pino } from 'pino'
import { quote } from '../config/errors.js'
import type { Settings } from '../config/settings.js'
import type { EventBus } from '../events/bus.js'
import type { Level } from '../events/events.js'
import { levelOf, lineOf } from './log-lines.js'
import { LogSink } from './log-sink.js'
import { Repeats } from './repeats.js'
import { painterFor } from './terminal.js'
import { asText } from './text-format.js'

const LEVELS: Level[] = ['debug', 'info', 'warn', 'error']

/** Logs every event of the bus to standard output. Returns the sink, to be flushed before exit. */
export function startLogging(bus: EventBus, settings: Settings): LogSink {
  const sink = new LogSink((lines) => {
    bus.notice('warn', `dropped ${lines} log lines: standard output was read too slowly`, {
      droppedLines: lines,
    })
  })
  const format = settings['log-format']
  const paint = painterFor(process.stdout)
  const asPlainText = format === 'text' || (format === 'auto' && process.stdout.isTTY)
  const level = LEVELS.find((name) => name === settings['log-level'].toLowerCase())
  const timestamp = isoTimestamps()
  const write = (json: string): void => sink.write(asPlainText ? asText(json, paint) : json)
  const logger = pino(
    {
      level: level ?? 'info',
      base: undefined,
      timestamp,
      formatters: { level: (label) => ({ level: label }) },
    },
    { write },
  )
  const repeats = new Repeats(bus)
  bus.subscribe((event) => {
    const eventLevel = levelOf(event)
    if (!logger.isLevelEnabled(eventLevel) || !repeats.admits(event, eventLevel)) return
    const { message, fields } = lineOf(event)
    if (fields.service === 'dhcp' || fields.service === 'journal') {
      // These come in crowds. It is the line that pino would write, in half the time.
      fields.msg = message
      write(`{"level":"${eventLevel}"${timestamp()},${JSON.stringify(fields).slice(1)}\n`)
    } else {
      // Given no further arguments, pino leaves a % in the message alone.
      logger[eventLevel](fields, message)
    }
  })
  // Smee takes any other word for info, so it is no reason not to start.
  if (!level) {
    bus.notice(
      'warn',
      `the log level ${quote(settings['log-level'])} is unknown, so it is info. Choose one of: ${LEVELS.join(', ')}.`,
    )
  }
  return sink
}

/** Formats the time once a millisecond, however many lines there are in it. */
function isoTimestamps(): () => string {
  let formattedAt = 0
  let field = ''
  return () => {
    const now = Date.now()
    if (now !== formattedAt) {
      formattedAt = now
      field = `,"time":"${new Date(now).toISOString()}"`
    }
    return field
  }
}
