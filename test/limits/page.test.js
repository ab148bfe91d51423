import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import * as limits from '../../src/config/limits.ts'
import { contextWith } from '../support/context.js'

const { countText: count, sizeText: size } = limits
const { settings } = contextWith().site
const seconds = (ms) => `${ms / 1000} s`
const flag = (name, period = '') => `${count(settings[name])}${period}: \`--${name}\``

test('docs/limits.md states the limits that are in force', () => {
  const page = readFileSync(new URL('../../docs/limits.md', import.meta.url), 'utf8')
  const rows = page.matchAll(/^\| (\S[^|]*?) +\| (\d[^|]*?) +\|/gm)
  const { base, perCharacter } = limits.MAX_ALIASED_VALUES
  const { inAll, perAddress } = limits.ADMIN_CONNECTIONS
  const [ratePeriod, logPeriod] = [limits.RATE_PERIOD_MS, limits.LOG_PERIOD_MS].map(
    (ms) => ` in ${seconds(ms)}`,
  )
  expect(Object.fromEntries(Array.from(rows, ([, what, limit]) => [what, limit]))).toEqual({
    'A hardware file': size(limits.MAX_HARDWARE_BYTES),
    'A configuration, template or secret file': size(limits.MAX_CONFIG_BYTES),
    Records: count(limits.MAX_RECORDS),
    'YAML or JSON nesting': `${limits.MAX_YAML_DEPTH} levels`,
    'Values that aliases stand for': `${count(base)}, and ${perCharacter} for each character of the file`,
    'Text that aliases stand for': size(limits.MAX_ALIASED_TEXT),
    'An iPXE script': size(limits.MAX_SCRIPT_BYTES),
    'Connections in all': flag('http-connection-limit'),
    'Connections of one address': flag('http-address-limit'),
    'Connections to the admin API': `${inAll}, and ${perAddress} for one address`,
    'URL and headers': size(limits.MAX_HEADER_BYTES),
    'A body': size(limits.MAX_BODY_BYTES),
    "A state event's body": size(limits.MAX_EVENT_BYTES),
    'Sending a request': seconds(limits.REQUEST_TIMEOUT_MS),
    'Reading nothing of an answer': seconds(limits.READ_TIMEOUT_MS),
    'Pipelined requests that wait': count(limits.MAX_PIPELINED_REQUESTS),
    'Transfers in all': flag('tftp-transfer-limit'),
    'Transfers of one address': flag('tftp-address-limit'),
    'A request': size(limits.MAX_TFTP_REQUEST_BYTES),
    'A netascii file': size(limits.MAX_NETASCII_BYTES),
    'Data read for clients that have not answered': size(limits.MAX_UNANSWERED_BYTES),
    'DHCP messages': flag('dhcp-client-limit', ratePeriod),
    'Syslog messages': flag('syslog-address-limit', ratePeriod),
    'Lines for failed requests': limits.MAX_FAULT_LINES + logPeriod,
    'The same warning or error': limits.MAX_SAME_NOTICES + logPeriod,
  })
})
