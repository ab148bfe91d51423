import { fileURLToPath } from 'node:url'
import { BadValue, quote } from '../../config/errors.js'
import type { FileSource } from '../../config/file-source.js'
import { bootMessage } from './boot-message.js'
import type { CommandLine, OrderedBoot, Verdict } from './booter.js'
import { expandCmdline } from './cmdline-template.js'

export const MAX_ANSWER_BYTES = 256 * 1024

/** Reads a boot API's answer. Relative URLs resolve against `base`, and are a fault without one. */
export function readBootAnswer(answer: unknown, base?: URL): Verdict {
  try {
    return { status: 'boot', boot: orderedBoot(answer, base) }
  } catch (error) {
    if (!(error instanceof BadValue)) throw error
    return { status: 'unusable', reason: error.message }
  }
}

function orderedBoot(answer: unknown, base: URL | undefined): OrderedBoot {
  if (!isObject(answer)) throw new BadValue('the answer is not a JSON object')
  // Go matches keys in any case, so servers written in it often send "Kernel".
  const fields = new Map(Object.entries(answer).map(([key, value]) => [key.toLowerCase(), value]))
  const field = <T>(name: string, read: (value: unknown) => T): T => {
    try {
      return read(fields.get(name))
    } catch (error) {
      throw error instanceof BadValue ? new BadValue(`${name}: ${error.message}`) : error
    }
  }
  const script = field('ipxe-script', textOf)
  if (script !== '') return { script }
  if (field('kernel', textOf) === '' && field('initrd', listOf).length > 0)
    throw new BadValue('it has an initrd but no kernel')
  return {
    kernel: field('kernel', (value) => fileAt(textOf(value), base)),
    initrds: field('initrd', (value) => listOf(value).map((url) => fileAt(textOf(url), base))),
    cmdline: field('cmdline', (value) => cmdlineOf(value, base)),
    message: bootMessage(field('message', textOf)),
  }
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

function textOf(value: unknown): string {
  if (value === undefined || value === null) return ''
  if (typeof value === 'string') return value
  throw new BadValue('it must be a string')
}

function listOf(value: unknown): unknown[] {
  if (value === undefined || value === null) return []
  if (Array.isArray(value)) return value
  throw new BadValue('it must be a list of strings')
}

function fileAt(text: string, base: URL | undefined): FileSource {
  if (text.trim() === '') throw new BadValue('it names no file')
  const url = URL.canParse(text, base?.href) ? new URL(text, base) : undefined
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return { location: url.href }
  try {
    return { location: fileURLToPath(url ?? '') }
  } catch {
    throw new BadValue(`${quote(text)} is not an http, https or file:/// URL`)
  }
}

function cmdlineOf(value: unknown, base: URL | undefined): CommandLine {
  const template = isObject(value)
    ? Object.keys(value)
        .sort()
        .map((key) => argumentOf(key, value[key]))
        .join(' ')
    : textOf(value)
  return expandCmdline(template, { name: 'URL', locate: (url) => fileAt(url, base) })
}

/** As Pixiecore does it: a string is quoted, and `false` gives the bare key just as `true` does. */
function argumentOf(key: string, value: unknown): string {
  if (typeof value === 'boolean') return key
  if (typeof value === 'string') return `${key}=${JSON.stringify(value)}`
  if (isObject(value) && typeof value.url === 'string')
    return `${key}={{ URL ${JSON.stringify(value.url)} }}`
  throw new BadValue(`${quote(key)} must be a string, a boolean or {"url": "…"}`)
}
