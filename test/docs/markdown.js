import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parsers } from 'prettier/plugins/markdown'

export const PROJECT = join(import.meta.dirname, '..', '..')

export const PAGES = ['.', 'docs', 'ipxe-bin'].flatMap((folder) =>
  readdirSync(join(PROJECT, folder))
    .filter((name) => name.endsWith('.md'))
    .map((name) => join(folder, name)),
)

export function readPage(page) {
  return readFileSync(join(PROJECT, page), 'utf8')
}

/** The nodes of these types in Markdown's syntax tree, in the order of the text. */
export function nodesIn(markdown, ...types) {
  const flatten = (node) => [node, ...(node.children ?? []).flatMap(flatten)]
  return flatten(parsers.markdown.parse(markdown)).filter(({ type }) => types.includes(type))
}

/** As GitHub makes them: a repeated heading gets a number. */
export function anchorsIn(markdown) {
  const textOf = (node) => node.value ?? (node.children ?? []).map(textOf).join('')
  const slugs = nodesIn(markdown, 'heading').map((heading) =>
    textOf(heading)
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  )
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((other) => other === slug).length
    return earlier === 0 ? slug : `${slug}-${earlier}`
  })
}

export function isShell({ lang }) {
  return ['sh', 'bash', 'shell', 'console'].includes(lang)
}
