import type { ServerContext } from '../boot/context.js'
import { addressInUrl, binaryUrl, leasesAddresses, scriptUrl } from '../config/site.js'
import { machineOf } from '../hardware/store.js'
import type { Surroundings } from '../telemetry/journal/types.js'

/** Answers the journal's questions from the store and the site. */
export function surroundingsOf(
  { site, store, state }: Pick<ServerContext, 'site' | 'store' | 'state'>,
  given: Pick<Surroundings, 'patienceMs' | 'downloading'>,
): Surroundings {
  return {
    ...given,
    proxy: !leasesAddresses(site),
    hasReplicas: state.shared !== undefined,
    sourceOf(mac) {
      const lookup = store.machines.byMac(mac)
      return lookup.status === 'unusable' ? 'a record that is bad' : machineOf(lookup)?.source
    },
    serves(mac, bootFile) {
      if (machineOf(store.machines.byMac(mac))?.bootFileName !== undefined) return false
      const { settings, listeners } = site
      if (bootFile === undefined) return settings['http-ipxe-script-enabled']
      if (!/^https?:/.test(bootFile)) return listeners.tftp !== undefined
      const asked = addressInUrl(bootFile) ?? ''
      return bootFile === scriptUrl(site, asked, mac)
        ? settings['http-ipxe-script-enabled']
        : settings['http-ipxe-binary-enabled'] && bootFile.startsWith(binaryUrl(site, asked, ''))
    },
  }
}
