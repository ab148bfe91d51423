import { accessSync, constants, statSync } from 'node:fs'
import { resolve } from 'node:path'
import { BadValue, quote } from '../../config/errors.js'
import { parseHttpUrl } from '../../config/file-source.js'
import { readBoolean } from '../../config/values.js'
import { reading } from '../arguments.js'
import type { FlagName, FlagText } from './flags.js'

export function readFlag<T>(flags: FlagText, name: FlagName, read: (text: string) => T): T {
  return reading(`--${name}`, () => read(flags(name)))
}

export function isOn(flags: FlagText, name: FlagName): boolean {
  return flags(name) !== '' && readFlag(flags, name, readBoolean)
}

export function readHttpUrl(text: string): URL {
  const url = parseHttpUrl(text)
  if (url) return url
  throw new BadValue(
    `${quote(text)} is not an http or https URL. Write one such as http://192.0.2.1/path`,
  )
}

/** The absolute path of a file that can be read now. */
export function readFilePath(text: string): string {
  if (text === '') throw new BadValue('it needs the path of a file')
  const path = resolve(text)
  try {
    accessSync(path, constants.R_OK)
  } catch (error) {
    const { code = 'unknown error' } = error as NodeJS.ErrnoException
    const fault = code === 'ENOENT' ? 'does not exist' : `cannot be read (${code})`
    throw new BadValue(`${JSON.stringify(path)} ${fault}. Check the path`)
  }
  if (statSync(path).isFile()) return path
  throw new BadValue(`${JSON.stringify(path)} is not a file. Check the path`)
}
