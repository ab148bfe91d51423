import * as z from 'zod'
import { BadValue } from './errors.js'
import { readBoolean } from './values.js'

// The building blocks of every file's schema. A document's scalars arrive as text (see tree.ts),
// so each field carries the JSON Schema of what an editor should accept in its place.

interface FieldTraits {
  /** A bad value is reported and left out, and the rest of its record stands. */
  dispensable?: boolean
  /** The text keeps its outer white space. */
  verbatim?: boolean
  /** A list is taken as one value, with its items joined by commas. */
  joined?: boolean
  /** One value in place of this mapping stands for the value of this key. */
  shorthand?: string
  /** Turns one scalar into the items of a list. */
  split?: (text: string) => string[]
}

export const traits = new WeakMap<z.core.$ZodType, FieldTraits>()

export function withTraits<T extends z.ZodType>(added: FieldTraits, schema: T): T {
  traits.set(schema, { ...traits.get(schema), ...added })
  return schema
}

/** Turns the BadValue that `read` throws into an issue at the value's place. */
export function reading<In, Out>(
  read: (input: In) => Out,
): (input: In, context: z.RefinementCtx) => Out {
  return (input, context) => {
    try {
      return read(input)
    } catch (error) {
      if (!(error instanceof BadValue)) throw error
      context.addIssue({ code: 'custom', message: error.message })
      return z.NEVER
    }
  }
}

export function field<T>(read: (text: string) => T, description: string, json: z.GlobalMeta = {}) {
  const error = (issue: { input: unknown }): string =>
    issue.input === undefined
      ? 'it is missing. Add it'
      : 'it must be one value, not a list or a mapping'
  return z
    .string({ error })
    .meta({ description, ...json })
    .transform(reading(read))
}

export function flag(description: string) {
  return field(readBoolean, description, { type: 'boolean' }).optional()
}

export function listOf<T extends z.ZodType>(
  item: T,
  description: string,
  split?: FieldTraits['split'],
) {
  const json = split ? { type: ['array', 'string'] } : {}
  const list = z.array(item, { error: 'it must be a list. Start each entry with "- "' })
  return withTraits({ split }, list.meta({ description, ...json }))
}

export function section<Shape extends z.ZodRawShape>(description: string, shape: Shape) {
  const keys = Object.keys(shape).slice(0, 3).join(', ')
  const error = ({ input }: { input: unknown }): string =>
    typeof input === 'string' && input.startsWith('{')
      ? 'it is not valid JSON. Check its quotes and braces'
      : `it must be a mapping with keys such as ${keys}`
  return z.strictObject(shape, { error }).meta({ description })
}
