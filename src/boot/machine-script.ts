import type { Binaries } from '../assets/binaries.js'
import { BadValue } from '../config/errors.js'
import type { Ipv4 } from '../net/ipv4.js'
import type { ServerContext } from './context.js'
import { markOf, type Client, type LocalBoot, type Netboot } from './decision.js'
import type { InstallContext } from './installers/installer.js'
import { Links } from './links.js'
import { localBootScript } from './local-boot.js'
import {
  attempt,
  fail,
  ipxe,
  renderScript,
  retriesOf,
  userScript,
  variable,
  type Code,
} from './script.js'
import { joinVlanScript, vlanToJoin } from './vlan-script.js'

type ScriptContext = Pick<ServerContext, 'site' | 'binaries' | 'names'>

interface MachineScript {
  text: string
  /** Why it only tells the console that the machine cannot boot. */
  obstacle: string | undefined
}

/** `auto.ipxe`, for a client that reached us at `asked`. */
export function machineScript(
  decision: Netboot | LocalBoot,
  client: Client,
  asked: Ipv4,
  context: ScriptContext,
): MachineScript {
  const patch = patchLines(context.site.settings['ipxe-script-patch'], context.binaries)
  const script = (body: Code[], obstacle?: string): MachineScript => ({
    text: renderScript([...patch, ...body]),
    obstacle,
  })
  if (decision.action === 'local-disk') return script(localBootScript(decision))

  const order = decision.profile ? undefined : decision.machine?.ordered?.boot
  // Pixiecore passes its API's script on untouched.
  if (order && 'script' in order && patch.length === 0 && !decision.once)
    return { text: order.script, obstacle: undefined }
  try {
    return script(
      [
        ...joinVlanScript(vlanToJoin(decision, client.mac, context.site)),
        ...decision.installer.script(installContext(decision, client, asked, context)),
      ],
      decision.obstacle,
    )
  } catch (error) {
    if (!(error instanceof BadValue)) throw error
    const obstacle = `this machine's fields do not fit its templates: ${error.message}`
    return script(fail(`${obstacle}.`), obstacle)
  }
}

export function installContext(
  decision: Netboot,
  client: Client,
  asked: Ipv4,
  context: Pick<ScriptContext, 'site' | 'names'>,
): InstallContext {
  const { site } = context
  const { machine } = decision
  const mac = machine?.mac ?? client.mac
  const links = new Links(context, asked, { ...client, mac })
  const mark = markOf(decision)
  // iPXE itself reports this, so a mere download of the files, by whomever, sets no mark.
  const lastSteps =
    mark !== undefined && decision.once === 'fetched'
      ? [
          ...attempt(
            'mark',
            ipxe`imgfetch --name aglet-mark ${links.phoneHome(mark, 'booting')}`,
            retriesOf(site.settings),
            'the install could not be recorded, and would be repeated for ever.',
          ),
          ipxe`imgfree aglet-mark`,
        ]
      : []
  return { machine, mac, site, asked, links, mark, lastSteps }
}

/** Runs --ipxe-script-patch, unless the running binary has already. */
function patchLines(patch: string | undefined, binaries: Binaries): Code[] {
  if (patch === undefined) return []
  if (![...binaries.values()].some((binary) => binary.patched)) return [userScript(patch)]
  // Only Smee's UEFI builds hold the placeholder, and they name themselves in the user class.
  return [
    ipxe`iseq ${variable('user-class')} Tinkerbell && iseq ${variable('platform')} efi && goto aglet-patched ||`,
    userScript(patch),
    ipxe`:aglet-patched`,
  ]
}
