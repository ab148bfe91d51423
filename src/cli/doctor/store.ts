import { existsSync } from 'node:fs'
import { access, constants } from 'node:fs/promises'
import { dirname, resolve } from 'node:path'
import type { Status } from '../../admin/api/schemas.js'
import { storeText } from '../../admin/shared/words.js'
import type { Configuration } from '../../config/configuration.js'
import type { Site } from '../../config/site.js'
import { chooseStore } from '../../config/store-choice.js'
import { EventBus } from '../../events/bus.js'
import { openStore } from '../../hardware/stores/open.js'
import { defaultStateFolder } from '../../state/local.js'
import { readState } from '../../state/open.js'
import { Complaints, firstListOf } from '../without-daemon.js'
import { error, findingOf, ok, warning, type Finding } from './check.js'
import { checkReach } from './reach.js'

const MAX_COMPLAINTS = 5

export function storeHealth(store: Status['store']): Finding {
  const { kind, state, records, badRecords, reason = '' } = store
  const text = storeText(store)
  if (state !== 'current') return (state === 'loading' ? error : warning)(`${text}: ${reason}`)
  if (badRecords) return error(`${text}. "aglet check" lists the faults.`)
  return records === 0 && kind !== 'none' ? warning(`${text}. Add a machine.`) : ok(text)
}

export async function checkStore(configuration: Configuration, site: Site): Promise<Finding[]> {
  const complaints = new Complaints()
  const store = await openStore(chooseStore(configuration), {
    bus: complaints.bus,
    networks: () => configuration.networks,
  })
  await firstListOf(store, complaints)
  const status = store.status()
  const reach = checkReach(site, store.machines)
  store.close()
  const shown = status.state === 'current' ? complaints.heard.slice(0, MAX_COMPLAINTS) : []
  return [storeHealth(status), ...shown.map(findingOf), ...reach]
}

export async function checkState(configuration: Configuration): Promise<Finding[]> {
  const state = await readState(configuration, new EventBus())
  await state.close()
  const kept = ok(`it is kept in ${state.place}`)
  if (configuration.values.state !== 'local') return [kept]
  // The daemon makes a missing folder, so the nearest one that exists must be writable.
  let nearest = resolve(configuration.values['state-dir'] ?? defaultStateFolder())
  while (!existsSync(nearest)) nearest = dirname(nearest)
  return access(`${nearest}/.`, constants.W_OK).then(
    () => [kept],
    () => [
      warning(
        `This user cannot write in ${nearest}, so no lease or mark could be kept. Name another folder with --state-dir.`,
      ),
    ],
  )
}
