import { expect, test } from 'vitest'
import { runAglet } from '../support/aglet.js'
import { isShell, nodesIn, PAGES, readPage } from './markdown.js'

const AGLET_COMMAND = /^ *(?:\$ |sudo |exec |\w+=\S* )*aglet( .*|)$/gm

/** The words after `aglet`, for each time that a shell snippet or a code span runs it. */
function commandsIn(markdown) {
  return nodesIn(markdown, 'code', 'inlineCode')
    .filter((node) => node.type === 'inlineCode' || isShell(node))
    .flatMap(({ value }) => {
      const commandPerLine = value
        .replaceAll('\\\n', ' ')
        .replace(/'[^'\n]*'|"[^"\n]*"/g, 'TEXT')
        .replace(/ #.*/g, '')
        .replace(/[|&;()]/g, '\n')
      return [...commandPerLine.matchAll(AGLET_COMMAND)].map(([, rest]) => rest.match(/\S+/g) ?? [])
    })
}

const helps = new Map()

/** The flags and subcommands that the built command lists for `path`, such as `leases release`. */
async function helpOf(path) {
  const key = path.join(' ')
  if (!helps.has(key)) {
    const { output } = await runAglet([...path, '--help'])
    const [, commands = ''] = output.split('\nCommands:\n')
    helps.set(key, {
      flags: output.match(/(?<=^ {2}(?:-\w, )?)--?[\w-]+/gm),
      commands: commands.match(/(?<=^ {2})\w+/gm) ?? [],
    })
  }
  return helps.get(key)
}

async function unknownWords(words) {
  const path = []
  let help = await helpOf(path)
  const flags = [...help.flags]
  while (help.commands.includes(words[path.length])) {
    path.push(words[path.length])
    help = await helpOf(path)
    flags.push(...help.flags)
  }
  return words.filter((word, index) =>
    /^-./.test(word) ? !flags.includes(word.split('=')[0]) : index === 0 && path.length === 0,
  )
}

async function unknownWordsIn(markdown) {
  const unknown = []
  for (const words of commandsIn(markdown)) unknown.push(...(await unknownWords(words)))
  return unknown
}

test.each(PAGES)('every command and flag of aglet in %s exists', async (page) => {
  expect(await unknownWordsIn(readPage(page))).toEqual([])
})

test("a made-up command or flag is found, and so is another command's flag", async () => {
  const markdown = [
    'Run `aglet gone` and `aglet leases release --json`.',
    '```console',
    "$ A=b sudo aglet boot k --cmdline '-a | b' \\",
    '  --gone=1 # --comment',
    '$ cat --other | aglet check --probe eth0 --state-dir d | head -n1',
    '```',
  ].join('\n')
  expect(await unknownWordsIn(markdown)).toEqual(['gone', '--gone=1', '--probe'])
})
