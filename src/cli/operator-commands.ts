import type { Command } from 'commander'
import { FIRMWARE_NAMES } from '../admin/shared/firmware-names.js'
import type { Configuration } from '../config/configuration.js'
import type { AnycastFlags } from './anycast/options.js'
import type { DoctorOptions } from './doctor.js'
import type { ExplainOptions } from './explain.js'
import { configurationOf } from './setting-options.js'
import type { StatusOptions } from './status.js'

/** `aglet status`, `explain`, `doctor`, `health` and `anycast`. Each is imported when it runs. */
export function addOperatorCommands(program: Command): void {
  const configuration = (): Promise<Configuration> => configurationOf(program)

  program
    .command('status')
    .description("Show the daemon's listeners, its store and the machines that it has seen.")
    .option('-f, --follow', 'go on to print each change')
    .option('--only <state>', 'list only the machines in this state, such as stalled or unseen')
    .option('--all', 'list every machine, on a terminal too')
    .option('--json', 'print JSON; with --follow, one object a line')
    .allowExcessArguments(false)
    .action(async (options: StatusOptions) => {
      await (await import('./status.js')).showStatus(await configuration(), options)
    })

  program
    .command('explain')
    .description('Show what a machine gets and why, and how its last boot went.')
    .argument('<machine>', 'its MAC, address or host name')
    .option('--firmware <name>', `the client (default: as last seen): ${FIRMWARE_NAMES.join(', ')}`)
    .option('--json', 'print JSON')
    .addHelpText('after', "\nIt asks the daemon. Given the store's flags, it works without one.")
    .allowExcessArguments(false)
    .action(async (name: string, options: ExplainOptions) => {
      await (await import('./explain.js')).showExplanation(await configuration(), name, options)
    })

  program
    .command('doctor')
    .description('Check that this host can serve with these settings. Exits 1 on errors.')
    .option('--probe <interface>', 'ask whether another DHCP server is on this link')
    .option('--json', 'print JSON')
    .allowExcessArguments(false)
    .action(async (options: DoctorOptions) => {
      process.exitCode = await (await import('./doctor.js')).doctor(await configuration(), options)
    })

  program
    .command('health')
    .description('Ask whether the daemon on this host is ready. Exits 1 if it is not.')
    .allowExcessArguments(false)
    .action(async () => {
      await (await import('./health.js')).health(await configuration())
    })

  const gather = (text: string, earlier: string[] = []): string[] => [...earlier, text]
  program
    .command('anycast')
    .description('Run under ExaBGP: announce an address while the daemon is ready.')
    .option('--address <address>', 'the IPv4 or IPv6 address to announce; may be repeated', gather)
    .option('--url <url>', "what to check (default: /readyz on the settings' HTTP port)")
    .option('--interval <duration>', 'the pause between checks', '1s')
    .option('--timeout <duration>', 'how long a check may take', '2s')
    .option('--rise <count>', 'good checks in a row before announcing', '2')
    .option('--fall <count>', 'bad checks in a row before withdrawing', '3')
    .option('--next-hop <address>', "one for each family (default: the session's own)", gather)
    .option('--med <number>', 'the MED; 1000 is added while the daemon is stale', '0')
    .option('--community <value>', 'such as 65000:100 or no-export; may be repeated', gather)
    .allowExcessArguments(false)
    .action(async (flags: AnycastFlags) => {
      await (await import('./anycast.js')).anycast(await configuration(), flags)
    })
}
