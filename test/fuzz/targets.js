import { FILE_TARGETS } from './targets/files.js'
import { KUBERNETES_TARGETS } from './targets/kubernetes.js'
import { PACKET_TARGETS } from './targets/packets.js'
import { TEXT_TARGETS } from './targets/texts.js'

/**
 * By name, a function that opens the target: `{ seeds, words, isText, maxBytes, run, close }`.
 * Targets run the compiled source, as the daemon does.
 */
export const TARGETS = {
  ...PACKET_TARGETS,
  ...FILE_TARGETS,
  ...TEXT_TARGETS,
  ...KUBERNETES_TARGETS,
}
