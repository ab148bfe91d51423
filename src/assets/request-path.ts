import { parseMac, type Mac } from '../net/mac.js'

/** With tracing on, Smee appends a W3C traceparent to the file name. */
const TRACE_SUFFIX = /-00-[0-9a-f]{32}-[0-9a-f]{16}-[0-9a-f]{2}$/i

interface RequestedFile {
  name: string
  /** Set when the folder that holds the file is a MAC. */
  mac: Mac | undefined
}

/** As in Smee, only the last segment names the file: any folder is accepted, and none is opened. */
export function requestedFile(path: string): RequestedFile {
  const segments = path.split(/[/\\]/).filter((segment) => segment !== '')
  return {
    name: (segments.at(-1) ?? '').replace(TRACE_SUFFIX, ''),
    mac: parseMac(segments.at(-2) ?? ''),
  }
}
