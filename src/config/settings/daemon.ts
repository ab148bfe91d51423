import { durationFrom, oneOf } from '../values.js'
import { anyText, optional, preset, toggle } from './setting.js'

export const daemon = {
  config: optional(
    'path',
    anyText,
    'The configuration file: any of these settings, networks and profiles.',
  ),
  'log-level': preset('level', anyText, 'info', 'debug, info, warn or error.'),
  'log-format': preset(
    'format',
    oneOf('auto', 'json', 'text'),
    'auto',
    'json or text; auto is text on a terminal.',
  ),
  'drain-time': preset(
    'duration',
    durationFrom('0', '1h'),
    '0',
    'How long to go on serving after SIGTERM while /readyz fails, so that traffic can move to other replicas.',
  ),
  'shutdown-timeout': preset(
    'duration',
    durationFrom('0', '1h'),
    '8s',
    'How long transfers may go on after SIGTERM.',
  ),
  'listeners-file': optional(
    'path',
    anyText,
    'Write the addresses that Aglet listens on to this file, where "aglet health" finds them.',
  ),
  'native-sockets': toggle(
    true,
    "Use Linux's own socket calls. Without them DHCP serves one interface.",
  ),
}

export const inert = {
  'disable-discover-trusted-proxies': toggle(false, 'No effect, as in Smee.'),
}
