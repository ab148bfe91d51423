import { readdirSync } from 'node:fs'
import { expect, test } from 'vitest'
import { runAglet } from '../support/aglet.js'
import { read } from '../support/context.js'
import { isShell, nodesIn, PAGES, PROJECT, readPage } from './markdown.js'

const DATA_LANGUAGES = ['yaml', 'yml', 'json', 'csv']
const OTHER_PROGRAMS_MARK = 'not-aglet'
const HEREDOC = /<<-? *['"]?(\w+).*\n([^]*?)\n\s*\1$/gm
const LOCAL_PATH = /(?<=[\s['"]\.\/)[\w./-]+/g
const EXAMPLES = [
  ...readdirSync(PROJECT).filter((name) => name.includes('.example.')),
  'deploy/compose/hardware.yaml',
]

/** Each snippet of data that is not marked as another program's, with the last `# aglet.yaml` above it. */
function snippetsIn(markdown) {
  let config = '{}'
  return nodesIn(markdown, 'code').flatMap((node) => {
    const { lang, meta, value, position } = node
    if (meta === OTHER_PROGRAMS_MARK) return []
    if (value.startsWith('# aglet.yaml')) config = value
    const heredocs = isShell(node) ? [...value.matchAll(HEREDOC)].map(([, , body]) => body) : []
    const texts = DATA_LANGUAGES.includes(lang) ? [value] : heredocs
    return texts.map((text) => ({ text, config, line: position.start.line }))
  })
}

/** Warnings count too, since a misspelt key is only that. */
async function problemsOf(args, options) {
  const { status, output } = await runAglet(['check', '--json', ...args], options)
  const { machines, problems } = JSON.parse(output)
  const messages = problems.map(({ field, message }) => `${field}: ${message}`)
  return { status, messages, machines: machines.length }
}

async function faultsOf({ text, config }) {
  const isConfig = read(text).state === 'configuration'
  const files = { 'aglet.yaml': isConfig ? text : config, hardware: isConfig ? '{}' : text }
  for (const [path] of files['aglet.yaml'].matchAll(LOCAL_PATH)) files[path] ??= ''
  const { messages, machines } = await problemsOf(['--config=aglet.yaml', 'hardware'], { files })
  if (isConfig || machines > 0) return messages
  return [...messages, `It holds no machine. For another program, mark it ${OTHER_PROGRAMS_MARK}.`]
}

const SNIPPETS = PAGES.flatMap((page) =>
  snippetsIn(readPage(page)).map((snippet) => [page, snippet.line, snippet]),
)

test.each(SNIPPETS)('the snippet at %s:%i passes aglet check', async (_page, _line, snippet) => {
  expect(await faultsOf(snippet)).toEqual([])
})

test.each(EXAMPLES)('%s passes aglet check', async (name) => {
  const found = await problemsOf([name], { cwd: PROJECT })
  expect(found).toMatchObject({ status: 0, messages: [] })
  expect(found.machines).toBeGreaterThan(0)
})

test.each(PAGES)('every snippet of %s names its language', (page) => {
  const bare = nodesIn(readPage(page), 'code').filter(({ lang }) => !lang)
  expect(bare.map(({ position }) => position.start.line)).toEqual([])
})

test.each([
  ['a misspelt key', '```yaml\ndhcp-mode: proxy\nnetwrks: {}\n```', /netwrks: this key is unknown/],
  ['a bad cell', '```csv\nmac,ipAddress\n52:54:00:00:00:01,x\n```', /"x" is not/],
  ["another program's text", "```sh\ncat <<'END'\nkind: Role\nEND\n```", /holds no machine/],
])('%s is found', async (_name, markdown, fault) => {
  const [snippet] = snippetsIn(markdown)
  expect((await faultsOf(snippet)).join()).toMatch(fault)
})
