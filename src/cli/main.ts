#!/usr/bin/env node
import { Command, CommanderError } from 'commander'
import type { Sources } from '../config/configuration.js'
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
import { addSetupCommands } from './setup-commands.js'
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
  addOperatorCommands(program)
  addSetupCommands(program)
  addStateCommands(program)
  return program
}

async function serve(sources: Sources, booter?: Booter): Promise<void> {
  await (await import('./serve.js')).serve(sources, booter)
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
