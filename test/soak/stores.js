// The two kinds of site. Each gives the daemon's settings, and a way to edit one machine's record.
import { renameSync } from 'node:fs'
import { hardwarePath, tokenOf } from '../../scripts/lab/kubernetes.js'
import { hardware, kubeconfig, macOf } from '../support/kubernetes.js'

export const RECORDS = 30
const NUMBERS = Array.from({ length: RECORDS }, (_, index) => index + 1)

/** A hardware file, with the state on the disk. */
export function fileStore(lab) {
  const edits = new Map()
  const recordOf = (number) => ({
    ipAddress: `10.1.0.${number}`,
    netboot: { allowPxe: true, profile: 'soak', facility: `${edits.get(number) ?? 0}` },
  })
  const records = () => Object.fromEntries(NUMBERS.map((one) => [macOf(one), recordOf(one)]))
  const path = lab.write('hardware.yaml', records())
  return {
    name: 'file',
    settings: { 'backend-file-path': path, 'state-dir': 'file-state' },
    async edit(number, edit, pause) {
      edits.set(number, edit)
      // Editors save in place or by renaming, and sometimes save what does not parse.
      if (number % 3 === 0) await pause(lab.write('hardware.yaml', '{ broken'))
      if (number % 2 === 0) lab.write('hardware.yaml', records())
      else renameSync(lab.write('hardware.new', records()), path)
    },
  }
}

/** Hardware objects, with the state in ConfigMaps. An edit rejects while the API is away. */
export async function kubernetesStore(lab, cluster) {
  const specOf = (edit) => ({ metadata: { facility: { facility_code: `${edit}` } } })
  const objectOf = (number) => {
    const object = hardware(number, { spec: specOf(0) })
    object.metadata.annotations = { 'aglet/profile': 'soak' }
    delete object.spec.interfaces[0].netboot.ipxe
    return object
  }
  await cluster.installCrd()
  await cluster.create(...NUMBERS.map(objectOf))
  const place = { server: cluster.url, 'certificate-authority': 'ca.crt' }
  return {
    name: 'kubernetes',
    settings: {
      'backend-kube-config': lab.write(
        'kubeconfig',
        kubeconfig(place, { token: tokenOf('admin') }),
      ),
      'state-dir': 'kubernetes-state',
      state: 'kubernetes',
    },
    edit: (number, edit) =>
      cluster.request('PATCH', hardwarePath('default', `node${number}`), { spec: specOf(edit) }),
  }
}
