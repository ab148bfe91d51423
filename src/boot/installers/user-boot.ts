import { withinScriptLimit } from '../../config/ipxe-text.js'
import { syslogServer } from '../../config/site.js'
import { decodeDataUrl, isDataUrl } from '../../hardware/data-url.js'
import type { Machine } from '../../hardware/machine.js'
import { fail, ipxe, say, userScript, type Code } from '../script.js'
import type { InstallContext, Installer } from './installer.js'

/** A boot that the user wrote: a URL, or else a script. */
export interface UserBoot {
  chain?: string | undefined
  script?: string | undefined
}

/** The behaviour of an installer that only finds a user's boot in the record, and runs it. */
export function runningUserBoot(
  find: (machine: Machine) => UserBoot | undefined,
  whenMissing: string,
): Pick<Installer, 'plan' | 'script'> {
  const bootOf = (machine: Machine | undefined): UserBoot => {
    const { chain, script } = (machine && find(machine)) ?? {}
    return chain !== undefined && isDataUrl(chain)
      ? { script: decodeDataUrl(chain) }
      : { chain, script }
  }
  return {
    plan(machine) {
      const { chain, script } = bootOf(machine)
      const text = chain ?? script
      return {
        obstacle: text === undefined ? whenMissing : undefined,
        needsHttps: /https:\/\//i.test(text ?? ''),
      }
    },
    script(context) {
      const { chain, script } = bootOf(context.machine)
      // The chained script's own status is passed on: its `exit 1` asks for the next boot device.
      const body =
        chain === undefined
          ? script !== undefined && userScript(withinScriptLimit(script))
          : ipxe`chain --autofree ${chain}`
      return body
        ? [
            say("running this machine's own script"),
            ...bootsVariables(context),
            ...context.lastSteps,
            body,
          ]
        : fail(`${whenMissing}.`)
    },
  }
}

/** Scripts written for Boots may read these. */
function bootsVariables({ machine, site, asked }: InstallContext): Code[] {
  const facility = machine?.netboot?.facility
  return [
    ipxe`set syslog_host ${syslogServer(site, asked)}`,
    ...(facility === undefined ? [] : [ipxe`set packet_facility ${facility}`]),
  ]
}
