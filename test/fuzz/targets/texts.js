import assert from 'node:assert/strict'
import { Guard } from '../../../dist/admin/guard.js'
import { Refusal } from '../../../dist/admin/refusal.js'
import { readDescription } from '../../../dist/assets/cache/entry.js'
import { requestedFile } from '../../../dist/assets/request-path.js'
import { SignedNames } from '../../../dist/assets/signed-names.js'
import { readScriptQuery } from '../../../dist/boot/script-query.js'
import { readAnycastOptions } from '../../../dist/cli/anycast/options.js'
import { translateGoFlags } from '../../../dist/cli/go-flags.js'
import { translatePixiecore } from '../../../dist/cli/pixiecore/translate.js'
import { readRange } from '../../../dist/config/address-range.js'
import { BadValue, UsageError } from '../../../dist/config/errors.js'
import { readCidr6 } from '../../../dist/config/ipv6-values.js'
import { ipxeSyntaxIn, ipxeUrl } from '../../../dist/config/ipxe-text.js'
import { withoutCredentials, withoutSecrets, withoutTokens } from '../../../dist/config/secrets.js'
import { SETTINGS } from '../../../dist/config/settings.js'
import { readUuid } from '../../../dist/config/uuid.js'
import { readCidr } from '../../../dist/config/values.js'
import { readBootAnswer } from '../../../dist/hardware/booters/boot-answer.js'
import { decodeDataUrl } from '../../../dist/hardware/data-url.js'
import { parseJson } from '../../../dist/hardware/stores/kubernetes/json.js'
import { prepareFileReply } from '../../../dist/http/file-headers.js'
import { readStateEvent } from '../../../dist/metadata/state-event.js'
import { parseHex, parseMac } from '../../../dist/net/mac.js'
import { DISCOVERED, INSTALLED, LEASES } from '../../../dist/state/kubernetes/layouts.js'
import { orRefusal } from '../fuzz.js'
import { ADDRESS, MAC } from '../seeds.js'

const textTarget = (seeds, words, run) => ({
  seeds,
  words,
  isText: true,
  maxBytes: 256,
  run: (input) => run(input.toString()),
})

/** Splits at the first space. */
const headAndRest = (text) => /^([^ ]*) ?(.*)$/s.exec(text).slice(1)

const VALUES = {
  range4: [(text) => readRange(text, 4), '192.0.2.5-9'],
  range6: [(text) => readRange(text, 6), '2001:db8::/120'],
  cidr: [readCidr, '192.0.2.10/24'],
  cidr6: [readCidr6, '2001:db8::ffff:192.0.2.1/64'],
  uuid: [readUuid, '{01234567-89ab-cdef-0123-456789abcdef}'],
  mac: [parseMac, '5254.0000.0001'],
  hex: [parseHex, '0x01:0a-ff'],
  url: [ipxeUrl, 'http://user:word@[::1]:80/a?b'],
  data: [decodeDataUrl, 'data:text/plain;base64,IyFp%63Hhl'],
}

/** An input is the name of a reader or of a setting, then its text. */
function values() {
  const readers = new Map([
    ...Object.entries(VALUES),
    ...Object.entries(SETTINGS).map(([name, { read, fallback }]) => [name, [read, fallback]]),
  ])
  const samples = ['1m30s', '20GiB', '[::]:80', 'a=b,c=d', 'https://a/b', '10.0.0.0/8, ::1', '1e3']
  const seeds = [...readers].flatMap(([name, [, sample]]) =>
    (sample ? [sample] : samples).map((text) => `${name} ${text}`),
  )
  return textTarget(seeds, samples, (input) => {
    const [name, text] = headAndRest(input)
    const [read] = readers.get(name) ?? [...readers.values()][name.length % readers.size]
    return orRefusal(BadValue, () => {
      const value = read(text)
      assert(typeof value !== 'number' || Number.isFinite(value), `it was read as ${value}`)
      return `${typeof value} from ${readers.has(name) && name}`
    })
  })
}

const flags = () =>
  textTarget(
    [
      '-dhcp-mode proxy --tftp-enabled=false --no-syslog-enabled -- a',
      '-dtp80 boot kernel initrd --cmdline a -l=127.0.0.1',
      '-kernel k -initrd a,b -port-dhcp 67 -listen-addr 127.0.0.1',
      '-api http://a -api-timeout 5s',
    ],
    [...Object.keys(SETTINGS), '-', '--', '=', 'quick', 'grpc', 'bootipv6'],
    (text) =>
      orRefusal(UsageError, () => {
        const words = translateGoFlags(translatePixiecore(text.split(' ')))
        assert(words.every((word) => typeof word === 'string'))
        return 'translated'
      }),
  )

const bootAnswer = () =>
  textTarget(
    [
      { kernel: '/k', initrd: ['file:///i'], message: 'hi' },
      { kernel: 'k', cmdline: { a: true, b: 'c', d: { url: 'e' } } },
      { Kernel: 'k', cmdline: 'a={{ URL "\\x41\\u00e9\\101" }} {{- `b` | URL -}} {{/* c */}}' },
      { 'ipxe-script': '#!ipxe' },
    ].map((answer) => JSON.stringify(answer)),
    ['\\\\U0011ffff', '\\\\777', '\\n', '\\"', '`', '{{-', 'ID', '":[],"', '":1,"'],
    (text) => {
      const { boot, reason } = readBootAnswer(parseJson(text), new URL('http://api.example/v1/'))
      const words = boot?.cmdline?.map((piece) => (typeof piece === 'string' ? piece : 'url'))
      assert.equal(ipxeSyntaxIn(words?.join('') ?? ''), undefined)
      return reason ?? 'boot'
    },
  )

function signedName() {
  const key = () => Buffer.alloc(32, 1)
  const names = new SignedNames({ signingKey: key, existingSigningKey: key })
  const seeds = [{ location: '/k' }, { location: 'http://a', mac: MAC, role: 'kernel' }].map(
    (ticket) => names.seal(ticket),
  )
  return textTarget(seeds, ['=', '+', '-', '_'], (token) => {
    assert.equal(names.unseal(token) !== undefined, seeds.includes(token))
    return seeds.includes(token) ? 'opened' : 'refused'
  })
}

/** An input is a ConfigMap's key, then its value. What is read must be written back unchanged. */
const storedRow = () =>
  textTarget(
    [
      `${ADDRESS} {"network":"a","mac":"${MAC}","expires":"2026-01-02T03:04:05.000Z","declined":true}`,
      `fd00::1 {"network":"a","id":"00:03","hostname":"n1","recorded":true}`,
      `${MAC} {"serial":"1","firstSeen":"2026-01-02","lastSeen":"2026-01-03","profile":"a"}`,
    ],
    ['+275760-09-13', '-000001', 'fe80::1%eth0', '::ffff:1.2.3.4', '":[],"'],
    (text) => {
      const [key, value] = headAndRest(text)
      return [LEASES, DISCOVERED, INSTALLED].map(({ name, format, partOf }) => {
        const row = format.read(key, parseJson(value))
        if (row === undefined) return 'ignored'
        assert.deepEqual(format.read(key, parseJson(JSON.stringify(format.write(row)))), row)
        assert.match(partOf(key), /^[\da-f.]+$/)
        return name
      })
    },
  )

function cacheEntry() {
  const description = JSON.stringify({ size: 4, sha256: 'ab', validators: { issuer: 'a' } })
  return {
    seeds: [Buffer.from(`file${description}\0\0\0${String.fromCharCode(description.length)}`)],
    maxBytes: 128,
    async run(file) {
      const read = async (buffer, _, __, position) => (file.copy(buffer, 0, position), { buffer })
      // Its caller takes any error for a damaged entry.
      const entry = await readDescription({ read }, file.length).catch(() => undefined)
      assert(!entry || entry.size < file.length, 'the entry is larger than its file')
      return entry ? 'whole' : 'damaged'
    },
  }
}

/** What we read of a request ourselves. An input is its path, its headers and its body, by lines. */
function httpRequest() {
  const validators = { etag: '"a"', modified: new Date(0).toUTCString() }
  return textTarget(
    [
      `/${MAC}/auto.ipxe?platform=efi&arch=arm64&serial=a&choice=b\nrange bytes=-5\nif-range "a"\n{}`,
      `/ipxe.efi\nrange bytes=0-9,5-20\nif-none-match W/"b", *\n{"state":"a","code":"1"}`,
      `/a\\b\nif-modified-since ${validators.modified}\n{"state":"a","message":"b"}`,
    ],
    ['if-match', 'if-unmodified-since', 'uuid', 'pcbios', '100', '99-', '":[],"'],
    (text) => {
      const [url, ...lines] = text.split('\n')
      const [path, query] = url.split('?')
      assert.doesNotMatch(requestedFile(path).name, /[/\\]/)
      readScriptQuery(Object.fromEntries(new URLSearchParams(query)))
      const body = lines.pop() ?? ''
      const request = { headers: Object.fromEntries(lines.map(headAndRest)) }
      const reply = { request, header: () => reply, code: () => reply }
      const range = prepareFileReply(reply, path, 100, validators)
      assert(!range || (range.start >= 0 && range.start <= range.end && range.end < 100))
      return [range ? 'sent' : 'withheld', orRefusal(BadValue, () => typeof readStateEvent(body))]
    },
  )
}

/** Whatever text stands around a URL with a login and a token, neither shows. */
const secrets = () =>
  textTarget(
    [
      'fetching http://a:b/c@d/e?arch=x&sig=y failed',
      '/files/abcdefghijklmnopqrstuvwxyz key="a b"',
    ],
    ['://', '@', '?', '=', '&', '"', '\\"', 'password', '***', '/phone-home/'],
    (text) => {
      const [before, after] = headAndRest(text)
      const whole = `${before} https://me:HUSH@host/path?id=HUSH ${after}`
      return [withoutCredentials, withoutTokens, withoutSecrets].map((hide) => {
        assert(text.includes('HUSH') || !hide(whole).includes('HUSH'), `${hide.name} shows it`)
        return hide(text) === text ? 'plain' : 'hidden'
      })
    },
  )

/** An input is a Host header, then an Origin. With no token, only loopback's names may pass. */
function adminHeaders() {
  const guard = new Guard({})
  return textTarget(
    ['localhost:8081 http://localhost:8081', '[::1]:80 https://[::1]:80', '127.0.0.1 null'],
    ['[', ']', '.example', '@', '::ffff:127.0.0.1'],
    (text) =>
      orRefusal(Refusal, () => {
        const [host, origin] = headAndRest(text)
        guard.checkHost({ host })
        assert.match(host, /^\[?(localhost|127(\.\d+){3}|[\da-f:.]+(%[^\]]+)?)\]?(:\d+)?$/i)
        guard.checkOrigin({ host, origin })
        return 'admitted'
      }),
  )
}

/** An input is the values of `aglet anycast`'s flags, by lines. They become words of ExaBGP's commands. */
const anycast = () =>
  textTarget(
    [
      '192.0.2.53/32,2001:db8::53\n192.0.2.1\n65000:100,no-export\n5\nhttp://127.0.0.1:8080',
      '2001:db8::53/128\n2001:db8::1\nno-advertise\n0\nhttp://[::1]/readyz',
    ],
    [';', ']', '%eth0', '224.0.0.1', '127.0.0.1', '65535:65535'],
    (text) =>
      orRefusal(UsageError, () => {
        const [address, nextHop = '', community = '', med = '', url = ''] = text.split('\n')
        const lists = { address: [address], nextHop: [nextHop], community: [community] }
        const checks = { interval: '1s', timeout: '1s', rise: '1', fall: '1' }
        const { routes } = readAnycastOptions({ ...lists, ...checks, med, url })
        for (const word of routes.flatMap(Object.values).flat())
          assert.match(`${word}`, /^[\w.:-]+$/)
        return 'read'
      }),
  )

export const TEXT_TARGETS = {
  values,
  flags,
  'boot-answer': bootAnswer,
  'signed-name': signedName,
  'stored-row': storedRow,
  'cache-entry': cacheEntry,
  'http-request': httpRequest,
  'admin-headers': adminHeaders,
  anycast,
  secrets,
}
