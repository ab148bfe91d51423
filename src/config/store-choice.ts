import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { UsageError } from './errors.js'
import { homeFolder } from './home-folder.js'
import type { Resolved } from './layers.js'
import type { Profiles } from './profiles/profile.js'

export interface KubernetesChoice {
  kind: 'kubernetes'
  /** Kubeconfig paths, joined as in KUBECONFIG. Absent for the cluster that we run in. */
  kubeconfig: string | undefined
  apiUrl: string | undefined
  namespace: string | undefined
}

export type StoreChoice = { kind: 'file'; path: string } | { kind: 'none' } | KubernetesChoice

interface Surroundings {
  environment: NodeJS.ProcessEnv
  exists: (path: string) => boolean
}

const DEFAULT_FILE = 'hardware.yaml'
const SERVICE_ACCOUNT_TOKEN = '/var/run/secrets/kubernetes.io/serviceaccount/token'
const KUBE_SETTINGS = ['backend-kube-config', 'backend-kube-api', 'backend-kube-namespace'] as const

/** The store that the settings name; else the cluster we run in, ./hardware.yaml or a kubeconfig. */
export function chooseStore(
  resolved: Resolved & { profiles?: Profiles },
  surroundings: Surroundings = { environment: process.env, exists: existsSync },
): StoreChoice {
  const { values, given } = resolved
  const path = values['backend-file-path']
  const bootsStrangers =
    (resolved.profiles?.rules.length ?? 0) > 0 && values['dhcp-mode'] !== 'proxy'
  const kubeAsked = given.has('backend-kube-enabled') && values['backend-kube-enabled']
  const fileAsked = given.has('backend-file-enabled')
    ? values['backend-file-enabled']
    : path !== undefined && !kubeAsked && !values['backend-noop-enabled']

  if (values['backend-noop-enabled']) {
    if (fileAsked) {
      throw new UsageError(
        '--backend-noop-enabled and --backend-file-enabled are both on. Choose one.',
      )
    }
    if (values['dhcp-mode'] !== 'auto-proxy' && !bootsStrangers) {
      throw new UsageError(
        '--backend-noop-enabled keeps no records, so no machine would boot. Add --dhcp-mode=auto-proxy.',
      )
    }
    return { kind: 'none' }
  }
  if (fileAsked) return { kind: 'file', path: path ?? DEFAULT_FILE }

  const cluster = findCluster(resolved, surroundings)
  if (kubeAsked || KUBE_SETTINGS.some((name) => given.has(name))) {
    if (cluster) return cluster
    throw new UsageError(
      'The Kubernetes store needs credentials, and this is no pod. Give --backend-kube-config FILE or set KUBECONFIG.',
    )
  }
  if (cluster && cluster.kubeconfig === undefined && values['backend-kube-enabled']) return cluster
  if (surroundings.exists(DEFAULT_FILE)) return { kind: 'file', path: DEFAULT_FILE }
  // Smee, too, uses Kubernetes when every store is switched off.
  if (cluster) return cluster
  if (bootsStrangers) return { kind: 'none' }
  throw new UsageError(
    `No hardware store: there is no cluster, no ./${DEFAULT_FILE} and no kubeconfig. Give --backend-file-path FILE; hardware.example.yaml shows its form.${values['dhcp-mode'] === 'auto-proxy' ? ' To keep no records, give --backend-noop-enabled.' : ''}`,
  )
}

export function namesStore({ given }: Resolved): boolean {
  return [...given.keys()].some((name) => name.startsWith('backend-'))
}

export function findCluster(
  { values }: Resolved,
  { environment, exists }: Surroundings = { environment: process.env, exists: existsSync },
): KubernetesChoice | undefined {
  const apiUrl = values['backend-kube-api']
  const choice = {
    kind: 'kubernetes',
    apiUrl,
    namespace: values['backend-kube-namespace'],
  } as const
  const named = values['backend-kube-config']
  if (named !== undefined) return { ...choice, kubeconfig: named }
  if (environment.KUBERNETES_SERVICE_HOST && exists(SERVICE_ACCOUNT_TOKEN)) {
    return { ...choice, kubeconfig: undefined }
  }
  if (environment.KUBECONFIG) return { ...choice, kubeconfig: environment.KUBECONFIG }
  const inHome = join(homeFolder(environment), '.kube', 'config')
  if (exists(inHome)) return { ...choice, kubeconfig: inHome }
  // An address alone is enough behind `kubectl proxy`.
  return apiUrl === undefined ? undefined : { ...choice, kubeconfig: undefined }
}
