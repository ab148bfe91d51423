import type { Command } from 'commander'
import { sourcesOf, validConfigurationOf } from './setting-options.js'

/** `aglet check`, `config` and `ipxe`. Each is imported when it runs. */
export function addSetupCommands(program: Command): void {
  program
    .command('check')
    .description('Check hardware and configuration without serving. Exits 1 on errors.')
    .argument(
      '[file]',
      'a hardware file or folder, or a configuration file (default: those in use)',
    )
    .option('--json', 'print the machines as understood, and the problems')
    .allowExcessArguments(false)
    .action(async (file: string | undefined, { json = false }: { json?: boolean }) => {
      process.exitCode = await (await import('./check.js')).check(sourcesOf(program), file, json)
    })

  program
    .command('config')
    .description("Print each setting's value and where it came from, with secrets hidden.")
    .option('--json', 'print JSON')
    .allowExcessArguments(false)
    .action(async ({ json = false }: { json?: boolean }) => {
      const { showConfiguration } = await import('./config.js')
      showConfiguration(await validConfigurationOf(program), json)
    })

  program
    .command('ipxe')
    .description('Manage the iPXE binaries.')
    .command('fetch')
    .allowExcessArguments(false)
    .description("Download the iPXE project's published builds.")
    .argument('[folder]', "where to put them (default: --ipxe-bin-dir, else Aglet's own ipxe-bin)")
    .option('--from <url>', 'the site or its mirror', 'https://boot.ipxe.org')
    .action(async (folder: string | undefined, { from }: { from: string }) => {
      const target = folder ?? (await validConfigurationOf(program)).values['ipxe-bin-dir']
      await (await import('./ipxe-fetch.js')).fetchIpxe(from, target)
    })
}
