import type { Command } from 'commander'
import type { Configuration } from '../config/configuration.js'
import type { DiscoveredOptions } from './discovered.js'
import { validConfigurationOf } from './setting-options.js'

/** `aglet leases`, `discovered` and `reset`. Each is imported when it runs. */
export function addStateCommands(program: Command): void {
  const configuration = (): Promise<Configuration> => validConfigurationOf(program)
  const wantsJson = (command: Command): boolean => command.optsWithGlobals().json === true

  const leases = program
    .command('leases')
    .description('List the pool addresses that are leased or set aside.')
    .option('--json', 'print JSON')
    .allowExcessArguments(false)
  const list = async (): Promise<void> =>
    (await import('./leases.js')).showLeases(await configuration(), wantsJson(leases))
  leases.action(list)
  leases
    .command('list')
    .description('The same as "aglet leases".')
    .option('--json', 'print JSON')
    .action(list)
  leases
    .command('release')
    .description('Free addresses. A machine that still runs may go on using its own.')
    .argument('<address-or-mac...>')
    .option('--json', 'print JSON')
    .action(async (names: string[], _options: unknown, command: Command) => {
      const { releaseLeases } = await import('./leases.js')
      await releaseLeases(await configuration(), names, wantsJson(command))
    })

  program
    .command('discovered')
    .description('List the machines that asked to boot and have no record.')
    .argument('[mac...]', 'only these')
    .option('--json', 'print JSON')
    .option('--yaml', 'print records, ready to paste or to "kubectl apply"')
    .option('--format <form>', 'of the records: smee or kubernetes (default: that of the store)')
    .action(async (names: string[], options: DiscoveredOptions) => {
      const { showDiscovered } = await import('./discovered.js')
      await showDiscovered(await configuration(), names, options)
    })
    .command('forget')
    .description('Take machines off the list, until they ask again.')
    .argument('<mac...>')
    .option('--json', 'print JSON')
    .action(async (names: string[], _options: unknown, command: Command) => {
      const { forgetDiscovered } = await import('./discovered.js')
      await forgetDiscovered(await configuration(), names, wantsJson(command))
    })

  program
    .command('reset')
    .description('Arm a machine that installs once, so that it installs again.')
    .argument('<mac...>', 'the machines')
    .action(async (macs: string[]) => {
      await (await import('./reset.js')).reset(await configuration(), macs)
    })
}
