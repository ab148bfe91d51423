import { kubeconfigWith } from './targets/kubernetes.js'

/** Inputs that once broke a target, as `npm run fuzz` prints them: one character for each byte. */
export const FINDINGS = [
  // A lease whose key has a zone, which no address can be counted from.
  ['stored-row', '::%: {"network":"a","id":"1"}'],
  // A code that cannot be made a number.
  ['watch', '{"type":"ERROR","object":{"code":{"toString":1}}}\n'],
  // A name and paths that are not text.
  ['kubeconfig', kubeconfigWith('{}', '', '')],
  ['kubeconfig', kubeconfigWith('u', 'certificate-authority: 6', '')],
  ['kubeconfig', kubeconfigWith('u', '', 'client-certificate: {}')],
  ['kubeconfig', kubeconfigWith('u', '', 'client-key: {}')],
]
