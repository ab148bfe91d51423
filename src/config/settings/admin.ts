import { BadValue, quote } from '../errors.js'
import { parseHttpUrl } from '../file-source.js'
import { readEndpoint, readHost, readList } from '../values.js'
import { anyText, optional, preset, toggle } from './setting.js'

export const ADMIN_PORT = 8081

function readAdminUrl(text: string): string {
  const url = parseHttpUrl(text)
  if (url && url.username + url.password === '') return url.origin + url.pathname.replace(/\/$/, '')
  throw new BadValue(
    `${quote(text)} is not an http or https URL without a login. Write one such as http://boot.example:${ADMIN_PORT}`,
  )
}

export const admin = {
  'admin-enabled': toggle(true, 'Serve the admin API and the web page.'),
  'admin-addr': preset(
    'address',
    readEndpoint,
    `127.0.0.1:${ADMIN_PORT}`,
    'Where they listen, and where commands find them. Any but a loopback address needs a token.',
  ),
  'admin-token-file': optional(
    'path',
    anyText,
    'A file with the token that the admin API demands. It is read again when it changes.',
  ),
  'admin-hosts': optional(
    'names',
    (text) => readList(text).map((name) => readHost(name).toLowerCase()),
    'More host names that the admin API may be asked by, split by commas.',
  ),
  'admin-url': optional(
    'url',
    readAdminUrl,
    'Where commands find the admin API, if by a name or through a proxy.',
  ),
}
