import { ipxeSyntaxIn } from '../config/ipxe-text.js'
import type { Settings } from '../config/settings.js'

/** Text that is meant as iPXE syntax. Only this file makes it. */
class Code {
  constructor(readonly text: string) {}
}
export type { Code }

/** A word of a command: plain text, or code such as a variable. */
export type Word = string | number | Code

const SCRIPT_MAGIC = '#!ipxe'
const SECONDS_TO_READ_A_FAILURE = 10

/**
 * Builds a piece of script. The template's own text is syntax; whatever is put into it is data,
 * and is checked. Records and flags were checked when they loaded, so a throw here is our bug.
 */
export function ipxe(syntax: TemplateStringsArray, ...values: (Word | Word[])[]): Code {
  const rendered = values.map((value) => [value].flat().map(renderWord).join(' '))
  return new Code(syntax.reduce((text, piece, index) => text + (rendered[index - 1] ?? '') + piece))
}

function renderWord(word: Word): string {
  if (word instanceof Code) return word.text
  const text = String(word)
  const syntax = ipxeSyntaxIn(text)
  if (syntax !== undefined) throw new Error(`a script value holds ${syntax}`)
  return text
}

/** The value of an iPXE setting, such as `${buildarch}`. */
export function variable(name: Word): Code {
  return new Code(`\${${renderWord(name)}}`)
}

/** A script that the user wrote to be run as it stands, less its own first line. */
export function userScript(text: string): Code {
  const body = text.replace(/^\ufeff?\s*#!ipxe[^\S\n]*(\n|$)/, '')
  return new Code(body.replace(/\r\n/g, '\n').trimEnd())
}

export function startsAsScript(text: string): boolean {
  return /^\ufeff?\s*#!ipxe(\s|$)/.test(text)
}

/** Any text, with question marks for the characters that iPXE could take for syntax. */
export function plainText(text: string): string {
  return text.replace(/[^\x20-\x7e]|[$#\\&|]|(?<=^| );/g, '?')
}

export function say(text: string): Code {
  return ipxe`echo Aglet: ${plainText(text)}`
}

/** Hands the machine back. On status 0, UEFI may open its menu and not try the next boot entry. */
export const leave = ipxe`exit 1`

/** Says why the boot cannot go on, long enough to be read, and lets the next boot device try. */
export function fail(reason: string): Code[] {
  return [say(reason), ipxe`imgfree`, ipxe`sleep ${SECONDS_TO_READ_A_FAILURE} ||`, leave]
}

export interface Retries {
  count: number
  delaySeconds: number
}

export const ONE_TRY: Retries = { count: 0, delaySeconds: 0 }

export function retriesOf(settings: Settings): Retries {
  return {
    count: settings['ipxe-script-retries'],
    delaySeconds: settings['ipxe-script-retry-delay'],
  }
}

/** The `errno` of "command not found", in BIOS and UEFI builds. */
const NO_SUCH_COMMAND = ['0x2e022001', '0x2e022081']

/** Runs a command that builds may leave out. Either way of failing ends the boot. */
export function optionalCommand(
  step: string,
  name: string,
  operands: Word[],
  failure: string,
): Code[] {
  const label = `aglet-${step}-${name}`
  return [
    ipxe`${name} ${operands} && goto ${label}-done ||`,
    ipxe`set aglet-error ${variable('errno')}`,
    ...NO_SUCH_COMMAND.map(
      (code) => ipxe`iseq ${variable('aglet-error')} ${code} && goto ${label}-absent ||`,
    ),
    ...fail(`${name} failed: ${failure}`),
    ipxe`:${label}-absent`,
    ...fail(`this iPXE has no ${name} command. Serve a build that has it, with --ipxe-binaries.`),
    ipxe`:${label}-done`,
  ]
}

/** Runs `command` until it works or the tries run out. A bare failing line would end the script mutely. */
export function attempt(
  step: string,
  command: Code,
  { count, delaySeconds }: Retries,
  failure: string,
): Code[] {
  const label = `aglet-${step}`
  const retry = [
    ipxe`iseq ${variable('aglet-tries')} ${count} && goto ${label}-failed ||`,
    ipxe`inc aglet-tries`,
    say(`trying again in ${delaySeconds} s`),
    ipxe`sleep ${delaySeconds} ||`,
    ipxe`goto ${label}`,
    ipxe`:${label}-failed`,
  ]
  return [
    ...(count > 0 ? [ipxe`set aglet-tries:int32 0`, ipxe`:${label}`] : []),
    ipxe`${command} && goto ${label}-done ||`,
    ...(count > 0 ? retry : []),
    ...fail(failure),
    ipxe`:${label}-done`,
  ]
}

/** iPXE wants its magic at byte 0, with no byte-order mark or blank line before it. */
export function renderScript(lines: Code[]): string {
  return [SCRIPT_MAGIC, ...lines.map((line) => line.text), ''].join('\n')
}
