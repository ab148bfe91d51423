import * as z from 'zod'
import { traits } from './fields.js'
import { didYouMean, foldKey } from './nearest.js'
import type { Problem } from './problems.js'
import { TextError } from './text-file.js'
import {
  isEmpty,
  scalar,
  textOf,
  type Entry,
  type Mapping,
  type Scalar,
  type Tree,
} from './tree.js'
import { parseYaml } from './yaml.js'

type Schema = z.core.$ZodType

/** Where a tree stands, for the problems found in it. */
export interface Place {
  file: string
  line: number
  field: string
}

/** The place of each member of an object or array that `plainValue` made. */
type Places = WeakMap<object, Map<PropertyKey, Place & { schema: Schema }>>

interface Walk {
  problems: Problem[]
  /** Set when the tree contradicts itself, so that no value can be trusted. */
  ambiguous: boolean
  places?: Places
}

/**
 * Checks a tree against a schema, matching keys in any case. Everything wrong goes to `problems`,
 * with its line and field. Returns nothing unless each bad value was a dispensable one.
 */
export function readTree<T extends z.ZodType>(
  schema: T,
  tree: Tree,
  place: Place,
  problems: Problem[],
  /** Said of a bad value that the rest can do without. */
  ifDispensable = '',
): z.output<T> | undefined {
  const walk: Walk = { problems, ambiguous: false }
  const result = schema.safeParse(plainValue(schema, tree, place, walk))
  if (result.success) return walk.ambiguous ? undefined : result.data

  // Most records are good, so places are gathered only now, in a second walk.
  const places: Places = new WeakMap()
  const plain = plainValue(schema, tree, place, { problems: [], ambiguous: false, places })
  const removals: (() => void)[] = []
  for (const issue of result.error.issues) {
    const { at, remove } = follow(issue.path, plain, place, places)
    const message = `${issue.message}.${remove ? ifDispensable : ''}`
    problems.push({ severity: 'error', file: at.file, line: at.line, field: at.field, message })
    if (remove) removals.unshift(remove)
  }
  if (walk.ambiguous || removals.length < result.error.issues.length) return undefined
  for (const remove of removals) remove()
  return schema.safeParse(plain).data
}

function follow(
  path: PropertyKey[],
  plain: unknown,
  start: Place,
  places: Places,
): { at: Place; remove?: () => void } {
  let at = start
  let parent = plain
  for (const [depth, key] of path.entries()) {
    const holder = parent as Record<PropertyKey, unknown>
    const member = places.get(holder)?.get(key)
    if (!member) return { at: { ...at, field: joinField(at.field, String(key)) } }
    at = member
    parent = holder[key]
    if (depth === path.length - 1 && traits.get(member.schema)?.dispensable) {
      const remove = (): unknown =>
        Array.isArray(holder) ? holder.splice(Number(key), 1) : Reflect.deleteProperty(holder, key)
      return { at, remove }
    }
  }
  return { at }
}

function joinField(parent: string, key: string): string {
  return parent === '' ? key : `${parent}.${key}`
}

function inputOf(schema: Schema): Schema {
  const { def } = schema._zod
  if (def.type === 'optional' || def.type === 'default')
    return inputOf((def as z.core.$ZodOptionalDef).innerType)
  return def.type === 'pipe' && !traits.has(schema)
    ? inputOf((def as z.core.$ZodPipeDef).in)
    : schema
}

function plainValue(outer: Schema, written: Tree, place: Place, walk: Walk): unknown {
  const schema = inputOf(outer)
  const { type } = schema._zod.def
  const takesCollection = type === 'object' || type === 'array'
  const tree =
    (takesCollection && written.kind === 'scalar' ? embedded(written, place.line) : undefined) ??
    written
  if (type === 'array') return plainList(schema as z.ZodArray, tree, place, walk)
  const key = traits.get(schema)?.shorthand
  if (tree.kind === 'scalar' && key !== undefined) {
    const entries = [{ key, line: place.line, value: tree, label: place.field }]
    return plainObject(
      schema as z.ZodObject,
      { kind: 'mapping', line: place.line, entries },
      place,
      walk,
    )
  }
  if (tree.kind === 'mapping' && type === 'record')
    return plainRecord(schema as z.ZodRecord, tree, place, walk)
  if (tree.kind === 'scalar') {
    return traits.get(schema)?.verbatim ? tree.text : tree.text.trim()
  }
  if (tree.kind === 'list' && traits.get(schema)?.joined) {
    const texts = tree.items.map(textOf)
    return texts.includes(undefined) ? null : texts.join(',')
  }
  if (tree.kind === 'mapping' && type === 'object')
    return plainObject(schema as z.ZodObject, tree, place, walk)
  // The schema refuses this shape. Not descending also keeps an alias bomb from ever expanding.
  return null
}

/** A mapping or a list may be a string of JSON: Boots' installer data was, and a CSV cell must be. */
function embedded({ text }: Scalar, line: number): Tree | undefined {
  if (!/^\s*[{[]/.test(text)) return undefined
  try {
    return parseYaml(text, line)[0]
  } catch (error) {
    if (error instanceof TextError) return undefined
    throw error
  }
}

function plainList(schema: z.ZodArray, tree: Tree, place: Place, walk: Walk): unknown {
  const split = traits.get(schema)?.split
  const items =
    tree.kind === 'scalar' && split
      ? split(tree.text.trim()).map((text) => scalar(text, place.line))
      : tree.kind === 'list'
        ? tree.items
        : split !== undefined && [tree]
  if (!items) return null
  const list: unknown[] = []
  for (const [index, item] of items.entries()) {
    if (isEmpty(item)) continue
    const at = { file: place.file, line: item.line, field: `${place.field}[${index}]` }
    remember(walk, list, list.length, at, schema.element)
    list.push(plainValue(schema.element, item, at, walk))
  }
  return list
}

function plainObject(schema: z.ZodObject, tree: Mapping, place: Place, walk: Walk): object {
  const members = membersOf(schema)
  const object: Record<string, unknown> = {}
  for (const entry of tree.entries) {
    const member = members.get(entry.key) ?? members.get(foldKey(entry.key))
    const at = {
      file: place.file,
      line: entry.line,
      field: entry.label ?? joinField(place.field, entry.key),
    }
    if (!member) {
      walk.problems.push({ severity: 'warning', ...at, message: unknownKey(entry, schema) })
    } else if (!isEmpty(entry.value)) {
      const value = plainValue(member.schema, entry.value, at, walk)
      if (member.key in object && JSON.stringify(object[member.key]) !== JSON.stringify(value)) {
        walk.problems.push({
          severity: 'error',
          ...at,
          message: 'it is given twice, with different values. Keep one.',
        })
        walk.ambiguous = true
      }
      remember(walk, object, member.key, at, member.schema)
      object[member.key] = value
    }
  }
  return object
}

/** A mapping whose keys are the user's own names. */
function plainRecord({ valueType }: z.ZodRecord, tree: Mapping, place: Place, walk: Walk): object {
  const record = Object.create(null) as Record<string, unknown>
  for (const { key, line, value } of tree.entries) {
    const at = { file: place.file, line, field: joinField(place.field, key) }
    remember(walk, record, key, at, valueType)
    record[key] = plainValue(valueType, value, at, walk)
  }
  return record
}

function remember(
  { places }: Walk,
  holder: object,
  key: PropertyKey,
  at: Place,
  schema: Schema,
): void {
  if (!places) return
  const members = places.get(holder) ?? new Map<PropertyKey, Place & { schema: Schema }>()
  places.set(holder, members.set(key, { ...at, schema: inputOf(schema) }))
}

const memberCache = new WeakMap<z.ZodObject, Map<string, { key: string; schema: Schema }>>()

/** An object's members, by their own names and by their folded ones. */
function membersOf(object: z.ZodObject): Map<string, { key: string; schema: Schema }> {
  let members = memberCache.get(object)
  if (!members) {
    members = new Map()
    for (const [key, schema] of Object.entries<Schema>(object.shape)) {
      members.set(key, { key, schema }).set(foldKey(key), { key, schema })
    }
    memberCache.set(object, members)
  }
  return members
}

/** The dotted path of each field that one piece of text can fill. */
export function scalarPaths(object: z.ZodObject): string[] {
  return Object.entries<Schema>(object.shape).flatMap(([key, member]) => {
    const inner = inputOf(member)
    return inner instanceof z.ZodObject
      ? [key, ...scalarPaths(inner).map((path) => `${key}.${path}`)]
      : [key]
  })
}

function unknownKey({ key }: Entry, object: z.ZodObject): string {
  const parent = Object.entries<Schema>(object.shape).find(([, member]) => {
    const inner = inputOf(member)
    return inner instanceof z.ZodObject && membersOf(inner).has(foldKey(key))
  })
  const hint = parent
    ? ` It belongs under ${parent[0]}.`
    : didYouMean(key, Object.keys(object.shape))
  return `this key is unknown, and is ignored.${hint}`
}
