import { resolve } from 'node:path'
import { BadValue, quote } from './errors.js'

/** A file that Aglet serves on the user's behalf. */
export interface FileSource {
  /** An absolute path, or an http(s) URL. */
  location: string
  /** In lower-case hex. */
  sha256?: string | undefined
}

export function isUrl(location: string): boolean {
  return /^[a-z]+:\/\//i.test(location)
}

/** Nothing for any other text, such as `http:host`, which `URL` alone would take. */
export function parseHttpUrl(text: string): URL | undefined {
  return /^https?:\/\/[^/]/i.test(text) && URL.canParse(text) ? new URL(text) : undefined
}

/** A path, which stays as it was written, or a URL that we can download. */
export function readLocation(text: string): string {
  if (!isUrl(text)) return text
  const url = parseHttpUrl(text)
  if (url) return url.href
  throw new BadValue(`${quote(text)} cannot be downloaded. Write a path, or an http or https URL`)
}

export function absoluteLocation(location: string, folder = '.'): string {
  return isUrl(location) ? location : resolve(folder, location)
}
