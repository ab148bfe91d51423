import { UsageError } from '../../config/errors.js'
import { isSettingName, SETTINGS } from '../../config/settings.js'
import { COMMAND_FLAGS, type Flag } from './flags.js'

const LONG_FLAG = /^--?([a-z][\w-]+)(?:=(.*))?$/s
const FLAGS = new Map<string, Flag>(
  Object.values(COMMAND_FLAGS).flatMap((flags) => Object.entries(flags)),
)
const SHORT_FLAGS = new Map([...FLAGS].map(([name, { short }]) => [short, name]))
const OLD_FLAGS = new Set([
  'kernel',
  'initrd',
  'api',
  'api-timeout',
  'port-dhcp',
  'port-pxe',
  'port-tftp',
  'port-http',
])
const OLD_HTTP_PORT = '70'

/** A flag with its value, or an operand. */
interface Argument {
  /** Absent for an operand, and for a flag that is neither Pixiecore's nor a setting. */
  name?: string
  /** Absent where the command line ends too soon. */
  value?: string | undefined
  /** What to pass on, where it is not Pixiecore's. */
  words: string[]
}

/**
 * Rewrites either form of Pixiecore's command line so that the command is first and each of its
 * flags is `--name=value`. It must run before translateGoFlags, which would take `-dt`, or a value
 * that starts with a dash, for a long flag. Other command lines are left alone.
 */
export function translatePixiecore(args: string[]): string[] {
  const current = translateOldPixiecore(args)
  const { parsed, literal } = split(current)
  const command = parsed.find(isOperand)
  if (!command || !Object.hasOwn(COMMAND_FLAGS, command.words.join())) return current
  const others = parsed.filter((argument) => argument !== command).flatMap(wordsOf)
  return [...command.words, ...others, ...literal]
}

/** Rewrites the form with `-kernel` or `-api` and no command. Others are left alone. */
export function translateOldPixiecore(args: string[]): string[] {
  const { parsed, literal } = split(args)
  const isOldForm = parsed.some(({ name = '' }) => ['kernel', 'initrd', 'api'].includes(name))
  if (!isOldForm || parsed.some(isOperand)) return args

  const given = (wanted: string): string => {
    const found = parsed.findLast(({ name }) => name === wanted)
    return found ? required(wanted, found.value) : ''
  }
  const flag = (name: string, value: string): string[] => (value ? [`--${name}=${value}`] : [])
  const [kernel, api, dhcpPort] = [given('kernel'), given('api'), given('port-dhcp')]
  if (kernel === '' && api === '' && given('initrd') !== '')
    throw new UsageError('-initrd needs a kernel to go with it. Add -kernel.')
  if ((kernel === '') === (api === '')) throw new UsageError('Give one of -kernel and -api.')
  if (api !== '' && (given('initrd') !== '' || given('cmdline') !== ''))
    throw new UsageError('-initrd and -cmdline go with -kernel. With -api, remove them.')

  const initrds = given('initrd').split(',').filter(Boolean)
  return [
    ...(api === ''
      ? ['boot', kernel, ...initrds, ...flag('cmdline', given('cmdline'))]
      : ['api', api, ...flag('api-request-timeout', given('api-timeout'))]),
    `--port=${given('port-http') || OLD_HTTP_PORT}`,
    ...flag('dhcp-addr', dhcpPort && `${given('listen-addr')}:${dhcpPort}`),
    ...flag('dhcp-proxy-port', given('port-pxe')),
    ...flag('tftp-port', given('port-tftp')),
    ...parsed
      .filter(({ name = '' }) => !OLD_FLAGS.has(name) && name !== 'cmdline')
      .flatMap(wordsOf),
    ...literal,
  ]
}

function wordsOf({ name = '', value, words }: Argument): string[] {
  return FLAGS.has(name) ? [`--${name}=${required(name, value)}`] : words
}

function required(name: string, value: string | undefined): string {
  if (value !== undefined) return value
  throw new UsageError(`--${name} needs a value.`)
}

function isOperand({ words: [word = ''] }: Argument): boolean {
  return !word.startsWith('-')
}

/** `literal` is `--` and what follows it. */
function split(args: string[]): { parsed: Argument[]; literal: string[] } {
  const parsed: Argument[] = []
  const rest = [...args]
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    if (word === '--') return { parsed, literal: [word, ...rest] }
    parsed.push(...(longFlag(word, rest) ?? shortFlags(word, rest) ?? [{ words: [word] }]))
  }
  return { parsed, literal: [] }
}

/** Takes the flag's value from `rest` where it is the next word. */
function longFlag(word: string, rest: string[]): Argument[] | undefined {
  const [, name = '', attached] = LONG_FLAG.exec(word) ?? []
  const flag = FLAGS.get(name) ?? (isSettingName(name) ? SETTINGS[name] : undefined)
  if (!flag && !OLD_FLAGS.has(name)) return undefined
  if (attached !== undefined) return [{ name, value: attached, words: [word] }]
  if (flag && flag.placeholder === undefined) return [{ name, value: 'true', words: [word] }]
  const next = rest.splice(0, 1)
  return [{ name, value: next[0], words: [word, ...next] }]
}

/** pflag's `-d`, `-d=false`, `-p 80`, `-p80`, `-p=80` and `-dtp80`. */
function shortFlags(word: string, rest: string[]): Argument[] | undefined {
  const name = word.startsWith('-') ? SHORT_FLAGS.get(word.charAt(1)) : undefined
  if (name === undefined) return undefined
  const tail = word.slice(2)
  if (tail === '' || tail.startsWith('=')) return longFlag(`--${name}${tail}`, rest)
  // Letters straight after a flag with a value are more likely a misspelt long flag.
  if (FLAGS.get(name)?.placeholder !== undefined)
    return /^\d/.test(tail) ? longFlag(`--${name}=${tail}`, rest) : undefined
  const others = shortFlags(`-${tail}`, rest)
  return others && [{ name, value: 'true', words: [`--${name}`] }, ...others]
}
