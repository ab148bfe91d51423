import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { loadBinaries } from '../assets/binaries.js'
import { LazyFiles } from '../assets/lazy-files.js'
import { SignedNames } from '../assets/signed-names.js'
import { Boards } from '../boot/boards/seen.js'
import type { ServerContext } from '../boot/context.js'
import { BootedProfiles } from '../boot/machine-profile.js'
import { checkAdvertisedUrls, publicAddressOf } from '../config/advice.js'
import type { Configuration } from '../config/configuration.js'
import { listenersOf } from '../config/listeners.js'
import { leasesAddresses, type Site } from '../config/site.js'
import { chooseStore, namesStore } from '../config/store-choice.js'
import type { EventBus } from '../events/bus.js'
import type { Progress } from '../events/progress.js'
import type { Booter } from '../hardware/booters/booter.js'
import { withNetworks } from '../hardware/inherit.js'
import { openStore } from '../hardware/stores/open.js'
import { DiscoveryKeeper } from '../state/discovery-keeper.js'
import { defaultStateFolder } from '../state/local.js'
import { openState, readState } from '../state/open.js'
import { spokenFor } from '../state/pools.js'
import { PortSweeper } from '../state/port-sweeper.js'
import { Sightings } from '../state/sightings.js'

const SLOW_STORE_MS = 100

export interface ContextOptions {
  bus: EventBus
  booter?: Booter | undefined
  onProgress?: (progress: Progress) => void
  /** For a command that only looks: the state is read once, and nothing keeps it up. */
  readOnly?: boolean
}

export interface OpenContext extends ServerContext {
  close(): Promise<void>
}

const answerMetadata: ServerContext['answerMetadata'] = async (context, request) =>
  (await import('../metadata/answer.js')).answerMetadata(context, request)

export function siteOf(configuration: Configuration): Site {
  const { values: settings, networks, profiles } = configuration
  return {
    settings,
    networks,
    profiles,
    listeners: listenersOf(configuration),
    publicAddress: publicAddressOf(settings),
  }
}

/** Opens all that the servers answer from. It opens no port. */
export async function openContext(
  configuration: Configuration,
  { bus, booter, onProgress, readOnly }: ContextOptions,
): Promise<OpenContext> {
  const site = siteOf(configuration)
  const { settings } = site
  checkAdvertisedUrls(site)
  const storeChoice =
    booter && !namesStore(configuration) ? ({ kind: 'none' } as const) : chooseStore(configuration)
  const binaries = await loadBinaries(
    {
      folder: settings['ipxe-bin-dir'],
      named: settings['ipxe-binaries'],
      patch: settings['ipxe-script-patch'],
    },
    bus,
  )
  const stateFolder = settings['state-dir'] ?? defaultStateFolder()
  const state = await (readOnly ? readState : openState)(configuration, bus)
  const files = new LazyFiles(
    {
      cacheFolder: settings['cache-dir'] ?? join(stateFolder, 'cache'),
      cacheLimitBytes: settings['cache-size'],
      revalidateMs: settings['cache-revalidate'],
      assetFolder: settings['asset-dir'],
      onProgress,
    },
    bus,
  )
  const shared = {
    site,
    booter,
    state,
    binaries,
    files,
    names: new SignedNames(state),
    boards: new Boards(state.shared?.boards),
    booted: new BootedProfiles(state.shared?.booted),
    answerMetadata,
    bus,
  }
  const networks = (): Site['networks'] => site.networks
  const store = withNetworks(
    await preparingWhile(openStore(storeChoice, { bus, networks }), site).catch(
      async (error: unknown) => {
        await state.close()
        throw error
      },
    ),
    networks,
  )
  state.leases.exclude(spokenFor(site, store))
  const discovery = readOnly
    ? undefined
    : new DiscoveryKeeper(state.discovered, { site, store, bus })
  const portSweeper = readOnly ? undefined : new PortSweeper({ site, store, state, bus }).start()
  const sightings = new Sightings(store, state)
  if (!leasesAddresses(site)) bus.subscribe((event) => sightings.observe(event))
  return {
    ...shared,
    store,
    identify: (address, mac) => sightings.identify(address, mac),
    async close() {
      portSweeper?.close()
      await discovery?.close()
      store.close()
      booter?.close()
      await Promise.all([files.close(), state.close()])
    },
  }
}

/** A large store loads on another thread. This one loads Fastify meanwhile. */
async function preparingWhile<T>(loading: Promise<T>, { listeners }: Site): Promise<T> {
  const isSlow = await Promise.race([loading.then(() => false), sleep(SLOW_STORE_MS, true)])
  if (isSlow && listeners.http) await import('../http/server.js')
  return loading
}
