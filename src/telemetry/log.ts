import { pino } from 'pino'
import { quote } from '../config/errors.js'
import type { Settings } from '../config/settings.js'
import type { EventBus } from '../events/bus.js'
import type { Level } from '../events/events.js'
import { isoTimeWriter } from '../events/iso-time.js'
import { levelOf, lineOf } from './log-lines.js'
import { LogSink } from './log-sink.js'
import { plainJsonLine } from './plain-json-line.js'
import { Repeats } from './repeats.js'
import { painterFor } from './terminal.js'
import { asText } from './text-format.js'

const STDOUT = 1
const LEVELS: Level[] = ['debug', 'info', 'warn', 'error']

/** Logs every event of the bus to standard output. Returns the sink, to be flushed before exit. */
export function startLogging(bus: EventBus, settings: Settings, output = STDOUT): LogSink {
  const sink = new LogSink(output, (lines) => {
    bus.notice('warn', `dropped ${lines} log lines: standard output was read too slowly`, {
      droppedLines: lines,
    })
  })
  const format = settings['log-format']
  const paint = painterFor(process.stdout)
  const asPlainText = format === 'text' || (format === 'auto' && process.stdout.isTTY)
  const level = LEVELS.find((name) => name === settings['log-level'].toLowerCase())
  const write = (json: string): void =>
    sink.write(Buffer.from(asPlainText ? asText(json, paint) : json))
  const logger = pino(
    {
      level: level ?? 'info',
      base: undefined,
      timestamp: () => timeField(Date.now()),
      formatters: { level: (label) => ({ level: label }) },
    },
    { write },
  )
  const repeats = new Repeats(bus)
  bus.subscribe((event) => {
    const eventLevel = levelOf(event)
    if (!logger.isLevelEnabled(eventLevel) || !repeats.admits(event, eventLevel)) return
    const { message, fields } = lineOf(event)
    const line = asPlainText ? undefined : plainJsonLine(headOf(eventLevel), fields, message)
    if (line) sink.write(line)
    // Given no further arguments, pino leaves a % in the message alone.
    else logger[eventLevel](fields, message)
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

const isoTime = isoTimeWriter()

function timeField(now: number): string {
  return `,"time":"${isoTime(now)}"`
}

let lastHead = { level: '', time: 0, bytes: Buffer.alloc(0) }

/** Formats the time once a millisecond, however many lines there are in it. */
function headOf(level: Level): Buffer {
  const time = Date.now()
  if (time !== lastHead.time || level !== lastHead.level)
    lastHead = { level, time, bytes: Buffer.from(`{"level":"${level}"${timeField(time)}`) }
  return lastHead.bytes
}
