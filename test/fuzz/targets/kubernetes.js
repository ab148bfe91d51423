import assert from 'node:assert/strict'
import { Boards } from '../../../dist/boot/boards/seen.js'
import { BootedProfiles } from '../../../dist/boot/machine-profile.js'
import { UserError } from '../../../dist/config/errors.js'
import { readEvent } from '../../../dist/hardware/stores/kubernetes/api.js'
import { ApiFailure } from '../../../dist/hardware/stores/kubernetes/failure.js'
import { parseJson } from '../../../dist/hardware/stores/kubernetes/json.js'
import { readKubeconfig } from '../../../dist/hardware/stores/kubernetes/kubeconfig.js'
import { hardwareIn } from '../../../dist/hardware/stores/kubernetes/resource.js'
import { linesOf } from '../../../dist/hardware/stores/kubernetes/response.js'
import { BOOTED } from '../../../dist/state/kubernetes/layouts.js'
import { orRefusal } from '../fuzz.js'
import { MAC } from '../seeds.js'

const JSON_WORDS = ['":[],"', '":{},"', '":null,"', '":1e9,"', '{"toString":1,"valueOf":1}']

/** What another replica left in a ConfigMap, as far as those who read it. */
const sharedNote = () => ({
  seeds: [
    { profile: 'rescue', arch: 'x86_64', firmware: 'uefi', uuid: 'a' },
    { kind: 'raspberry-pi', arch: 'arm64' },
    { mac: MAC },
  ].map((note) => JSON.stringify({ ...note, at: '2026-01-02T03:04:05.000Z' })),
  words: [...JSON_WORDS, '+275760-09-13', '-000001', 'u-boot'],
  isText: true,
  maxBytes: 256,
  run(input) {
    const { read, write } = BOOTED.format
    const row = read(MAC, parseJson(input))
    if (row === undefined) return 'ignored'
    // A field that holds no text is read as absent, and so is not written.
    assert.equal(
      JSON.stringify(read(MAC, parseJson(JSON.stringify(write(row))))),
      JSON.stringify(row),
    )
    const notes = { get: () => row.note }
    const boards = new Boards(notes)
    const found = [new BootedProfiles(notes).of(MAC), boards.byMac(MAC), boards.macOfSerial('1')]
    for (const value of found.flatMap((one) => Object.values(one ?? {})))
      assert(value === undefined || typeof value === 'string', 'a field is not text')
    return found.map((one) => typeof one).join()
  },
})

/** The body of a watch, which arrives in two pieces. */
function watch() {
  const attempt = { server: 'https://api', origin: 'a', verb: 'watch', resource: hardwareIn('a') }
  const object = { metadata: { resourceVersion: '7' } }
  return {
    seeds: [
      [
        { type: 'ADDED', object },
        { type: 'BOOKMARK', object },
      ],
      [{ type: 'ERROR', object: { code: 410, message: 'too old' } }],
    ].map((events) => events.map((event) => `${JSON.stringify(event)}\n`).join('')),
    words: [...JSON_WORDS, '401', '403', '404', '409', '429', 'DELETED'],
    isText: true,
    maxBytes: 256,
    async run(body) {
      const cut = body.length >> 1
      const done = []
      for await (const line of linesOf([body.subarray(0, cut), body.subarray(cut)])) {
        assert(body.includes(line) && !line.includes('\n'), 'it is no line of the body')
        done.push(orRefusal(ApiFailure, () => readEvent(parseJson(line), attempt).type))
      }
      return done
    },
  }
}

export const kubeconfigWith = (userName, cluster, user) => `current-context: a
contexts: [{name: a, context: {cluster: c, user: ${userName}}}]
clusters: [{name: c, cluster: {server: s, ${cluster}}}]
users: [{name: u, user: {${user}}}]`

function kubeconfig() {
  return {
    seeds: [
      kubeconfigWith('u', 'certificate-authority: ca', 'token: a, tokenFile: t'),
      kubeconfigWith(
        'u',
        'proxy-url: p',
        'client-certificate: c, client-key: k, exec: {command: ./a}',
      ),
    ],
    words: ['[[]]', '{a: b}', '~', '&a ', '*a', 'namespace', 'auth-provider'],
    isText: true,
    maxBytes: 384,
    async run(input) {
      try {
        return typeof (await readKubeconfig('/site/kubeconfig', async () => input)).tokenFile
      } catch (error) {
        if (!(error instanceof UserError)) throw error
        return error.message.replace(/^.*?: /, '')
      }
    },
  }
}

export const KUBERNETES_TARGETS = { 'shared-note': sharedNote, watch, kubeconfig }
