import { BadValue, quote } from '../../config/errors.js'
import type { FileSource } from '../../config/file-source.js'
import { didYouMean } from '../../config/nearest.js'
import { RECIPES, RETIRED_RECIPES, type Recipe } from './recipe-table.js'

interface RecipeChoice {
  name: string
  version?: string | undefined
  arch?: string | undefined
  mirror?: string | undefined
}

export interface RecipeBoot {
  kernel: FileSource
  initrds: FileSource[]
  /** They go before the user's own. */
  arguments: string
}

const ARCH_SPELLINGS = [
  ['amd64', 'x86_64'],
  ['arm64', 'aarch64'],
  ['i386', 'x86'],
]

/** Says where a release's files are, and fetches nothing. Throws BadValue. */
export function resolveRecipe(choice: RecipeChoice): RecipeBoot {
  const { recipe, version, arch } = findRecipe(choice)
  const values = new Map([
    ['version', version],
    ['release', new Map(Object.entries(recipe.releases ?? {})).get(version) ?? version],
    ['arch', arch],
  ])
  const fill = (text: string): string =>
    text.replace(/\{(\w+)\}/g, (whole, name: string) => values.get(name) ?? whole)
  values.set('mirror', choice.mirror?.replace(/\/+$/, '') ?? fill(recipe.mirror))
  const ownBase = choice.mirror === undefined ? undefined : recipe.baseOnOwnMirror
  values.set('base', fill(ownBase ?? recipe.base))
  const file = (path: string): FileSource => ({ location: fill(`{base}/${path}`) })
  return {
    kernel: file(recipe.kernel),
    initrds: recipe.initrd === undefined ? [] : [file(recipe.initrd)],
    arguments: fill(recipe.arguments ?? ''),
  }
}

function findRecipe(choice: RecipeChoice): { recipe: Recipe; version: string; arch: string } {
  const { name, arch: wanted } = choice
  const named = recipesNamed(name)
  const version = choice.version ?? named[0]?.defaultVersion ?? ''
  const fitting = named.filter(({ versions }) => versions.test(version))
  if (fitting.length === 0) {
    const fault = version === '' ? 'needs a version' : `cannot boot version ${quote(version)}`
    const examples = named.flatMap((recipe) => recipe.examples ?? [])
    throw new BadValue(`${name} ${fault}. Write one such as ${examples.join(', ')}`)
  }
  const spellings = ARCH_SPELLINGS.find((names) => names.includes(wanted ?? '')) ?? [wanted]
  for (const recipe of fitting) {
    const arch = recipe.arches.find((known) => wanted === undefined || spellings.includes(known))
    if (arch !== undefined) return { recipe, version, arch }
  }
  const arches = new Set(fitting.flatMap((recipe) => recipe.arches))
  throw new BadValue(
    `${name} ${version} has no --arch ${quote(wanted ?? '')}. Choose one of: ${[...arches].join(', ')}`,
  )
}

function recipesNamed(name: string): Recipe[] {
  const named = RECIPES.filter((recipe) => recipe.name === name)
  if (named.length > 0) return named
  const names = [...new Set(RECIPES.map((recipe) => recipe.name))]
  throw new BadValue(
    RETIRED_RECIPES.get(name) ??
      `${quote(name)} is not a recipe.${didYouMean(name, names)} Choose one of: ${names.join(', ')}`,
  )
}
