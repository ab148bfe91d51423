import { existsSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { anchorsIn, nodesIn, PAGES, PROJECT, readPage } from './markdown.js'

function linksIn(page, markdown = readPage(page)) {
  return nodesIn(markdown, 'link', 'image', 'definition')
    .filter(({ url }) => !URL.canParse(url))
    .map(({ url }) => {
      const [path, anchor] = url.split('#')
      return { url, anchor, target: path === '' ? page : join(dirname(page), path) }
    })
}

function brokenLinks(page, markdown) {
  const resolves = ({ target, anchor }) =>
    existsSync(join(PROJECT, target)) &&
    (anchor === undefined || anchorsIn(readPage(target)).includes(anchor))
  return linksIn(page, markdown).flatMap((link) => (resolves(link) ? [] : link.url))
}

test.each(PAGES)('every relative link of %s resolves', (page) => {
  expect(brokenLinks(page)).toEqual([])
})

test('a missing file, image or heading is found', () => {
  const markdown = '[a](gone.md) ![b](gone.png) [c](ipv6.md#gone) [d](ipv6.md#the-routers-part)'
  expect(brokenLinks('docs/new.md', markdown)).toEqual(['gone.md', 'gone.png', 'ipv6.md#gone'])
})

test('every source file and folder that the architecture names exists', () => {
  const paths = nodesIn(readPage('docs/architecture.md'), 'inlineCode')
    .map(({ value }) => value)
    .filter((text) => /^[\w/-]+(\/|\.[jt]s)$/.test(text))
  const exists = (path) => ['.', 'src'].some((folder) => existsSync(join(PROJECT, folder, path)))
  expect(paths).toContain('boot/decision.ts')
  expect(paths.filter((path) => !exists(path))).toEqual([])
})

test('the README links to every page', () => {
  const linked = linksIn('README.md').map(({ target }) => target)
  expect(PAGES.filter((page) => page !== 'README.md' && !linked.includes(page))).toEqual([])
})
