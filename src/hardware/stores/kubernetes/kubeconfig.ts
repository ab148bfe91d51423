import { readFile } from 'node:fs/promises'
import { delimiter, dirname, resolve } from 'node:path'
import {
  newClusters,
  newContexts,
  newUsers,
  type Cluster,
  type User,
} from '@kubernetes/client-node/dist/config_types.js'
import { load, YAMLException } from 'js-yaml'
import { quote, UserError } from '../../../config/errors.js'
import { placeOf } from '../../../config/problems.js'
import { decodeText } from '../../../config/text-file.js'
import { messageOf } from '../../../events/bus.js'
import { textAt, valueAt } from './json.js'

// The library's own loader ignores `tokenFile`, refuses a name that is in two files, and quotes the
// file, tokens and all, in its errors. So only single entries are read through it.

/** A cluster and who we are there. Paths are absolute. */
export interface Identity {
  /** Where it comes from, for messages. */
  origin: string
  cluster: Cluster
  user: User
  tokenFile?: string | undefined
  /** The one that kubectl would use. */
  namespace?: string | undefined
}

interface Kubeconfig {
  path: string
  document: unknown
}

type BytesOf = (path: string) => Promise<Buffer>

/** The library passes these on, whatever their type. */
const TEXT_KEYS = [
  'cluster',
  'user',
  'server',
  'certificate-authority',
  'client-certificate',
  'client-key',
  'token',
]

const MEND = 'Correct it, or name another with --backend-kube-config.'

/** The current context of the files in `paths`. As in kubectl, the first to set a thing wins. */
export async function readKubeconfig(
  paths: string,
  bytesOf: BytesOf = readFile,
): Promise<Identity> {
  const origin = `the kubeconfig ${paths}`
  const unusable = (why: string): UserError =>
    new UserError(`Cannot use ${origin}: ${why}. ${MEND}`)
  const files = (
    await Promise.all(paths.split(delimiter).map((path) => parseFile(path, bytesOf)))
  ).flat()
  if (files.length === 0) throw unusable('it does not exist')

  function named<T>(section: string, name: string, read: (entries: unknown[]) => T[]) {
    for (const { path, document } of files) {
      const entries = valueAt(document, section)
      if (!Array.isArray(entries)) continue
      const entry: unknown = entries.find((candidate) => textAt(candidate, 'name') === name)
      try {
        requireText(valueAt(entry, section.slice(0, -1)))
        const [value] = entry ? read([entry]) : []
        if (value) return { value, entry, folder: dirname(path) }
      } catch (error) {
        throw unusable(`in ${quote(name)}, ${messageOf(error).replace(/^\w+\[0\]\./, '')}`)
      }
    }
    throw unusable(`${quote(name)} is not among its ${section}`)
  }

  const current = files.map(({ document }) => textAt(document, 'current-context')).find(Boolean)
  if (current === undefined) throw unusable('it has no current-context')
  const context = named('contexts', current, newContexts).value
  const cluster = named('clusters', context.cluster, newClusters)
  cluster.value.caFile &&= resolve(cluster.folder, cluster.value.caFile)
  const place = { origin, cluster: cluster.value, namespace: context.namespace }
  if (!context.user) return { ...place, user: { name: '' } }

  const { value: user, entry, folder } = named('users', context.user, newUsers)
  user.certFile &&= resolve(folder, user.certFile)
  user.keyFile &&= resolve(folder, user.keyFile)
  const command = textAt(user.exec, 'command')
  if (command?.includes('/')) Object.assign(user.exec, { command: resolve(folder, command) })
  const tokenFile = textAt(entry, 'user', 'tokenFile')
  return {
    ...place,
    user,
    tokenFile: tokenFile && resolve(folder, tokenFile),
  }
}

function requireText(fields: unknown): void {
  for (const key of TEXT_KEYS) {
    const value = valueAt(fields, key)
    if (value && typeof value !== 'string') throw new Error(`${key} is not text`)
  }
}

/** A file that does not exist is passed over: KUBECONFIG often lists one. */
async function parseFile(path: string, bytesOf: BytesOf): Promise<Kubeconfig[]> {
  try {
    const { text } = decodeText(await bytesOf(path))
    return [{ path, document: text.trim() === '' ? undefined : load(text) }]
  } catch (error) {
    if (textAt(error, 'code') === 'ENOENT') return []
    const fault =
      error instanceof YAMLException
        ? `${placeOf(path, error.mark && error.mark.line + 1)}: it is not valid YAML`
        : `${path}: ${messageOf(error).replace(/\.$/, '')}`
    throw new UserError(`Cannot read the kubeconfig ${fault}. ${MEND}`)
  }
}
