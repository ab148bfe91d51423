import { Readable } from 'node:stream'
import fc from 'fast-check'
import { load } from 'js-yaml'
import { expect, test } from 'vitest'
import { eventsIn } from '../../src/admin/shared/events.ts'
import { say } from '../../src/boot/script.ts'
import { BadValue } from '../../src/config/errors.ts'
import { readTemplate, render } from '../../src/config/profiles/template.ts'
import { expandCmdline } from '../../src/hardware/booters/cmdline-template.ts'
import { linesOf } from '../../src/hardware/stores/kubernetes/response.ts'
import { prepareFileReply } from '../../src/http/file-headers.ts'
import { NOCLOUD_FILES } from '../../src/metadata/nocloud.ts'
import { readStateEvent } from '../../src/metadata/state-event.ts'
import { family } from '../../src/telemetry/metrics/families.ts'
import { asText } from '../../src/telemetry/text-format.ts'
import { anyText, between, forAll } from './support.js'

/** What iPXE's shell would act on. */
const IPXE_SYNTAX = /[\n\r\0]|\$\{|(^| )(#|(&&|\|\||;)( |$))|\\( |$)/

const filled = (language, text, hostname) =>
  render(readTemplate(text, { language, folder: '/' }, []), { hostname }, String)

test('a value fills a text template unchanged, and is never read as a template', () => {
  forAll(anyText, (value) => expect(filled('text', '<{{ hostname }}>', value)).toBe(`<${value}>`))
})

test.each(['{{ hostname }}', '{{ hostname | append: "" }}', '{% assign a = hostname %}{{ a }}'])(
  'no value becomes iPXE syntax through %s',
  (template) => {
    forAll(anyText, (value) => {
      const fill = () => filled('ipxe', template, value)
      if (IPXE_SYNTAX.test(value)) expect(fill).toThrow(BadValue)
      else if (!/\p{Cc}/u.test(value)) expect(fill()).toBe(value)
    })
  },
)

test('no message on the console becomes iPXE syntax', () => {
  forAll(anyText, (text) => expect(say(text).text).not.toMatch(IPXE_SYNTAX))
})

test("any name comes out of a Pixiecore template's string, however it is escaped", () => {
  const files = { name: 'ID', locate: (location) => ({ location }) }
  forAll(anyText, (location) => {
    const escaped = [
      Buffer.from(location).toString('hex').replace(/../g, '\\x$&'),
      [...location]
        .map((char) => `\\U${char.codePointAt(0).toString(16).padStart(8, '0')}`)
        .join(''),
    ]
    const template = `a={{ ID "${escaped[0]}" }} b={{ "${escaped[1]}" | ID }}`
    expect(expandCmdline(template, files)).toEqual(['a=', { location }, ' b=', { location }])
  })
})

test('any key reaches cloud-init as the text that it was', async () => {
  const check = async (sshKeys) => {
    const machine = { mac: '52:54:00:00:00:01', hostname: 'a', metadata: { sshKeys } }
    const text = await NOCLOUD_FILES['meta-data'].write({ machine, firstMac: machine.mac })
    expect(load(text)['public-keys']).toEqual(sshKeys)
  }
  await fc.assert(fc.asyncProperty(fc.array(anyText), check))
})

test('a state event is read back', () => {
  const event = fc.record({
    state: fc.stringMatching(/^\w{1,64}$/),
    code: fc.integer(),
    message: anyText,
  })
  forAll(event, (sent) => expect(readStateEvent(JSON.stringify(sent))).toEqual({ ...sent }))
})

test('a range is served as far as the file reaches', () => {
  forAll(between(1, 50), fc.nat(60), fc.nat(60), (size, start, more) => {
    const served = (range) => {
      const reply = { request: { headers: { range } }, header: () => reply, code: () => reply }
      return prepareFileReply(reply, 'file', size, {})
    }
    const end = Math.min(start + more, size - 1)
    expect(served(`bytes=${start}-${start + more}`)).toEqual(
      start < size ? { start, end } : undefined,
    )
    expect(served(`bytes=-${more + 1}`)).toEqual({
      start: Math.max(size - more - 1, 0),
      end: size - 1,
    })
  })
})

test('any text stays within its line of the log, and its label of a metric', () => {
  forAll(anyText, (text) => {
    const entry = { level: 'info', time: 0, msg: text, hostname: text, firmware: text }
    expect(asText(JSON.stringify(entry), (_style, part) => part)).toMatch(/^[^\p{Cc}\u2028]*\n$/u)
    const [, label] = /\na\{b="((?:[^"\\\n]|\\["\\n])*)"\} 1\n$/.exec(
      family('a', 'gauge', 'c', [[{ b: text }, 1]]),
    )
    expect(label.replace(/\\(.)/g, (_, char) => (char === 'n' ? '\n' : char))).toBe(text)
  })
})

test("a watch's lines and the API's events are the same wherever the stream is cut", async () => {
  const check = async (texts, pieceBytes) => {
    const pieces = (lines) => {
      const whole = Buffer.from(lines.join(''))
      const count = Math.ceil(whole.length / pieceBytes)
      return Array.from({ length: count }, (_, at) =>
        whole.subarray(at * pieceBytes).subarray(0, pieceBytes),
      )
    }
    const lines = texts.map((text) => `${JSON.stringify(text)}\n`)
    const watched = await Readable.from(linesOf(pieces(lines))).toArray()
    expect(watched.map((line) => JSON.parse(line))).toEqual(texts)
    const body = ReadableStream.from(pieces(lines.map((line) => `event: status\ndata: ${line}\n`)))
    const events = await Readable.from(eventsIn({ body })).toArray()
    expect(events.map(({ data }) => data)).toEqual(texts)
  }
  await fc.assert(fc.asyncProperty(fc.array(anyText, { maxLength: 4 }), between(1, 40), check))
})
