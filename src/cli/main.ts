#!/usr/bin/env node
import { Command, CommanderError } from 'commander'
import type { Configuration, Sources } from '../config/configuration.js'
import { quote, UsageError, UserError } from '../config/errors.js'
import { didYouMean } from '../config/nearest.js'
import { SETTING_NAMES } from '../config/settings.js'
import { VERSION } from '../config/version.js'
import type { Booter } from '../hardware/booters/booter.js'
import { printable } from '../telemetry/terminal.js'
import { translateGoFlags } from './go-flags.js'
import { addOperatorCommands } from './operator-commands.js'
import { addPixiecoreCommands, translatePixiecore } from './pixiecore/commands.js'
import { addSettingOptions, sourcesOf } from './setting-options.js'
import { addStateCommands } from './state-commands.js'

// Each command is imported when it runs, so that none pays for another's libraries.
function buildProgram(): Command {
  const program = new Command('aglet')
    .description(
      'Network boot daemon: DHCP, ProxyDHCP, TFTP, syslog and iPXE scripts. With no command, it serves.',
    )
    .version(VERSION)
    .addHelpText(
      'after',
      '\nEach flag is also a variable: --dhcp-mode is AGLET_DHCP_MODE, or SMEE_DHCP_MODE.',
    )
    .exitOverride()
    .configureOutput({ outputError: () => undefined })
    .helpCommand(true)
    .allowExcessArguments()
    .action(async () => {
      const [word] = program.args
      if (word !== undefined) {
        const hint = didYouMean(
          word,
          program.commands.map((command) => command.name()),
        )
        throw new UsageError(
          `${quote(word)} is not a command.${hint} Run "aglet --help" for the list.`,
        )
      }
      await serve(sourcesOf(program))
    })
  addSettingOptions(program)
  addPixiecoreCommands(program, ({ settings, booter }) =>
    serve(sourcesOf(program, settings), booter),
  )

  addOperatorCommands(program, () => sourcesOf(program))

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
      showConfiguration(await validConfiguration(program), json)
    })

  program
    .command('health')
    .description('Ask whether the daemon on this host is ready. Exits 1 if it is not.')
    .allowExcessArguments(false)
    .action(async () => {
      const { loadConfiguration } = await import('../config/configuration.js')
      await (await import('./health.js')).health(loadConfiguration(sourcesOf(program)))
    })

  addStateCommands(program, () => validConfiguration(program))

  program
    .command('reset')
    .description(
      "Arm a machine that installs once, so that it installs again. Give it the daemon's --state-dir or --config.",
    )
    .argument('<mac...>', 'the machines')
    .action(async (macs: string[]) => {
      await (await import('./reset.js')).reset(await validConfiguration(program), macs)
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
      const target = folder ?? (await validConfiguration(program)).values['ipxe-bin-dir']
      await (await import('./ipxe-fetch.js')).fetchIpxe(from, target)
    })
  return program
}

async function serve(sources: Sources, booter?: Booter): Promise<void> {
  await (await import('./serve.js')).serve(sources, booter)
}

async function validConfiguration(program: Command): Promise<Configuration> {
  const { loadConfiguration, requireValid } = await import('../config/configuration.js')
  return requireValid(loadConfiguration(sourcesOf(program)))
}

function asUserError(error: unknown): UserError {
  if (error instanceof UserError) return error
  if (!(error instanceof CommanderError)) throw error
  const [, unknown] = /unknown option '-+([^=']*)/.exec(error.message) ?? []
  const hint = unknown === undefined ? '' : didYouMean(unknown, SETTING_NAMES, '--')
  const [problem = ''] = error.message.replace(/^error: /, '').split('\n')
  return new UsageError(`${problem.replace(/\.$/, '')}.${hint || ' Run "aglet --help".'}`)
}

async function main(): Promise<void> {
  try {
    const words = translateGoFlags(translatePixiecore(process.argv.slice(2)))
    await buildProgram().parseAsync(words, { from: 'user' })
  } catch (error) {
    if (error instanceof CommanderError && /^commander\.(help|version)/.test(error.code)) {
      process.exitCode = error.exitCode
    } else {
      const { message, exitCode } = asUserError(error)
      console.error(`aglet: ${printable(message)}`)
      process.exitCode = exitCode
    }
  }
}

// A reader such as `head` may stop before we do.
process.stdout.on('error', () => undefined)

void main()
