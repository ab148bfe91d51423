import { createRequire } from 'node:module'
import type { Liquid, Template as Parsed } from 'liquidjs'
import { BadValue, quote } from '../errors.js'
import { absoluteLocation, isUrl, readLocation } from '../file-source.js'
import { ipxeSyntaxIn } from '../ipxe-text.js'
import { didYouMean } from '../nearest.js'

/** The firmware tells these, so a script that needs them must ask iPXE first. */
export const FIRMWARE_VARIABLES = ['arch', 'firmware', 'uuid'] as const

export const VARIABLES = [
  ...FIRMWARE_VARIABLES,
  'mac',
  'hostname',
  'ipAddress',
  'subnetMask',
  'prefixLength',
  'defaultGateway',
  'nameServers',
  'ntpServers',
  'domainName',
  'domainSearch',
  'vlanID',
  'console',
  'facility',
  'userData',
  'profile',
  'server',
  'serverUrl',
  'phoneHomeUrl',
  'noCloudUrl',
  'files',
  'filesUrl',
] as const

/** Liquid calls a function for its value, so one that costs a signature is paid for only where used. */
export type Scope = Record<(typeof VARIABLES)[number], unknown>

export interface Template {
  text: string
  /** What it fills. In iPXE's language a value must not turn into syntax. */
  language: 'ipxe' | 'text'
  /** Where its relative paths start. */
  folder: string
  variables: string[]
  /** The paths and URLs that it gives to the `url` filter as they stand. */
  locations: string[]
}

/** The key of the `url` filter's helper in a render's globals. No template can name it. */
const SERVE = Symbol('serve')
const RENDER_LIMITS = { renderLimit: 1000, memoryLimit: 16 * 1024 * 1024 }
const LITERAL_URL = /(?:\{\{-?|=)\s*(["'])(.+?)\1\s*\|\s*url\b(?!_)/g

/** Liquid quotes the text that follows a slip, which in a preseed may be a password. An unknown tag's name stays. */
const QUOTED_TEXT =
  /^(tag|output|raw|invalid value expression|unexpected character|unexpected token):? "(?:[^"\\]|\\.)*"(?! not found)/

const engines = new Map<Template['language'], Liquid>()
const parsed = new WeakMap<Template, Parsed[]>()

function asText(value: unknown): string {
  if (Array.isArray(value)) return value.map(asText).join(' ')
  return ['string', 'number', 'boolean'].includes(typeof value) ? String(value) : ''
}

function asIpxeText(value: unknown): string {
  const text = asText(value)
  const syntax = ipxeSyntaxIn(text)
  if (syntax === undefined) return text
  throw new BadValue(`a value holds ${syntax}`)
}

/** Liquid is loaded at the first template, so a site with no profile never pays for it. */
function engineFor(language: Template['language']): Liquid {
  let engine = engines.get(language)
  if (engine) return engine
  const liquid = createRequire(import.meta.url)('liquidjs') as typeof import('liquidjs')
  engine = new liquid.Liquid({
    strictFilters: true,
    outputEscape: language === 'ipxe' ? asIpxeText : asText,
    ...RENDER_LIMITS,
  })
  // These read other files, whose variables could not be checked at load.
  for (const tag of ['include', 'render', 'layout']) Reflect.deleteProperty(engine.tags, tag)
  engine.registerFilter('url', function (location: unknown) {
    return (this.context.globals as { [SERVE]: (location: string) => string })[SERVE](
      asText(location),
    )
  })
  engines.set(language, engine)
  return engine
}

function withLiquid<T>(step: () => T): T {
  try {
    return step()
  } catch (error) {
    if (!(error instanceof Error)) throw error
    throw new BadValue(
      error.message
        .replace(QUOTED_TEXT, '$1')
        .replace(/, line:(\d+), col:\d+$/, ', in line $1 of the template'),
    )
  }
}

/** Refuses whatever could not be rendered: bad syntax, and unknown filters and variables. */
export function readTemplate(
  text: string,
  { language, folder }: Pick<Template, 'language' | 'folder'>,
  fileNames: string[],
): Template {
  const engine = engineFor(language)
  const tree = withLiquid(() => engine.parse(text))
  const paths = engine.globalVariableSegmentsSync(tree, { partials: false })
  for (const path of paths) checkVariable(path.map(String), fileNames)
  const locations = [...text.matchAll(LITERAL_URL)].map(([, , location = '']) =>
    absoluteLocation(readLocation(location), folder),
  )
  const template = {
    text,
    language,
    folder,
    locations,
    variables: paths.map(([name]) => String(name)),
  }
  parsed.set(template, tree)
  return template
}

function checkVariable([name = '', member]: string[], fileNames: string[]): void {
  // Liquid's own, inside a loop.
  if (name === 'forloop') return
  if (name === 'ID' || name === 'URL')
    throw new BadValue(`${name} is Pixiecore's. In a profile, write {{ "path or URL" | url }}`)
  if (!VARIABLES.some((known) => known === name)) {
    throw new BadValue(
      `the variable ${quote(name)} is unknown.${didYouMean(name, [...VARIABLES])} Choose from: ${VARIABLES.join(', ')}`,
    )
  }
  if (member === undefined) return
  if (name === 'files' && !fileNames.includes(member)) {
    throw new BadValue(
      `this profile has no file ${quote(member)}. Add it under files, and write a name with a dot as files["a.cfg"]`,
    )
  }
  if (name !== 'files' && !/^(\d+|first|last|size)$/.test(member)) {
    throw new BadValue(`the variable ${name} has no part ${quote(member)}. Remove it`)
  }
}

/** Throws a BadValue. `serve` turns an absolute location into the URL at which Aglet serves it. */
export function render(
  template: Template,
  scope: Scope,
  serve: (location: string) => string,
): string {
  const serveNamed = (location: string): string => {
    // A path may be built from a record's fields, and those must not lead out of the author's folder.
    const climbs = !isUrl(location) && location.split('/').includes('..')
    const startsAtRoot = Object.values(scope).some(
      (value) => typeof value === 'string' && value.startsWith('/') && location.startsWith(value),
    )
    if (location === '' || ((climbs || startsAtRoot) && !template.text.includes(location))) {
      throw new BadValue(`the url filter refuses ${quote(location)}`)
    }
    return serve(absoluteLocation(readLocation(location), template.folder))
  }
  return withLiquid(
    () =>
      engineFor(template.language).renderSync(parsed.get(template) ?? [], scope, {
        globals: { [SERVE]: serveNamed },
      }) as string,
  )
}
