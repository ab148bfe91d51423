import { dirname, resolve } from 'node:path'
import { BadValue } from '../errors.js'
import { absoluteLocation, isUrl } from '../file-source.js'
import { ipxeUrl, ipxeWords, withinScriptLimit } from '../ipxe-text.js'
import { isError, unreadable, type Problem } from '../problems.js'
import { readSmallFile } from '../read-file.js'
import { readTree } from '../read-tree.js'
import { decodeText } from '../text-file.js'
import { memberOf, type Entry, type Tree } from '../tree.js'
import { readArch } from './platform.js'
import type { Boot, BootKind, Image, Profile } from './profile.js'
import { profileSchema, readName, type WrittenBoot, type WrittenImage } from './schema.js'
import { readTemplate, type Template } from './template.js'

const KINDS = ['kernel', 'chain', 'script', 'sanboot', 'disk', 'menu'] as const
const KERNEL_KEYS = ['initrd', 'cmdline', 'shim', 'fdt', 'microcode'] as const
const DEFAULT_MENU_SECONDS = 10
const TEMPLATE_TAGS = /\{\{.*?\}\}|\{%.*?%\}/gs

/** A BadValue that knows the keys which lead to it. */
class BadKey extends BadValue {
  constructor(
    message: string,
    readonly keys: string[],
  ) {
    super(message)
  }
}

function under<T>(key: string, read: () => T): T {
  try {
    return read()
  } catch (error) {
    if (!(error instanceof BadValue)) throw error
    throw new BadKey(error.message, [key, ...(error instanceof BadKey ? error.keys : [])])
  }
}

/** Reads one entry of `profiles`. The paths of the templates that it reads go to `templateFiles`. */
export function readProfile(
  { key: name, line, value }: Entry,
  file: string,
  problems: Problem[],
  templateFiles: string[],
): Profile | undefined {
  const field = `profiles.${name}`
  const found: Problem[] = []
  const written = readTree(profileSchema, value, { file, line, field }, found)
  // A misspelt key would widen a match or skip a signature, so here it is more than a warning.
  for (const problem of found) {
    const message = problem.message.replace(', and is ignored', '')
    problems.push(isError(problem) ? problem : { ...problem, severity: 'error', message })
  }
  if (!written || found.length > 0) return undefined

  const reader = new BootReader(dirname(resolve(file)), templateFiles)
  const { description, match, once, rpi, ports, arch = {} } = written
  try {
    readName(name)
    const byArch: Profile['byArch'] = {}
    for (const [key, variant] of Object.entries(arch)) {
      if (variant)
        byArch[readArch(key)] = under('arch', () =>
          under(key, () => reader.read(merged(written, variant))),
        )
    }
    const onlyVariants = kindsOf(written).length === 0 && Object.keys(byArch).length > 0
    const boot = onlyVariants ? undefined : reader.read(written)
    return { name, file, line, description, match, once, rpi, ports, boot, byArch }
  } catch (error) {
    if (!(error instanceof BadValue)) throw error
    const keys = error instanceof BadKey ? error.keys : []
    problems.push({
      severity: 'error',
      file,
      line: lineOf(value, keys) ?? line,
      field: [field, ...keys].join('.'),
      message: `${error.message}.`,
    })
    return undefined
  }
}

function lineOf(tree: Tree, [key, ...rest]: string[]): number | undefined {
  const member = key === undefined ? undefined : memberOf(tree, key)
  return member && (lineOf(member, rest) ?? member.line)
}

function kindsOf(written: WrittenBoot): (typeof KINDS)[number][] {
  return KINDS.filter((kind) => written[kind] !== undefined && written[kind] !== false)
}

/** A variant of another kind than the profile's own shares only its files. */
function merged(shared: WrittenBoot, variant: WrittenBoot): WrittenBoot {
  const [sharedKind = 'kernel'] = kindsOf(shared)
  const [kind = sharedKind] = kindsOf(variant)
  return {
    ...(kind === sharedKind && shared),
    ...variant,
    files: { ...shared.files, ...variant.files },
  }
}

class BootReader {
  readonly #folder: string
  readonly #templateFiles: string[]

  constructor(folder: string, templateFiles: string[]) {
    this.#folder = folder
    this.#templateFiles = templateFiles
  }

  read(written: WrittenBoot): Boot {
    const [kind, second] = kindsOf(written)
    const stray = kind === 'kernel' ? undefined : KERNEL_KEYS.find((key) => written[key])
    if (kind === undefined && stray !== undefined)
      throw new BadValue(`it has ${stray} but no kernel. Add kernel`)
    if (kind === undefined)
      throw new BadValue(`it boots nothing. Give it one of: ${KINDS.join(', ')}`)
    if (second !== undefined) throw new BadValue(`it has both ${kind} and ${second}. Keep one`)
    if (stray !== undefined)
      throw new BadKey(`it goes only with kernel, not with ${kind}. Remove it`, [stray])

    const names = Object.keys(written.files ?? {})
    const files = Object.entries(written.files ?? {}).map(([name, file]) =>
      under('files', () =>
        under(name, () => [readName(name), this.extraFile(file, names)] as const),
      ),
    )
    const template = (text: string): Template =>
      readTemplate(text, { language: 'ipxe', folder: this.#folder }, names)
    return { ...this.kindOf(written, template), files: new Map(files) }
  }

  private kindOf(written: WrittenBoot, template: (text: string) => Template): BootKind {
    const { kernel, chain, script, sanboot, menu } = written
    const image = (key: string, file: WrittenImage): Image => under(key, () => this.#image(file))
    if (kernel) {
      const { initrd = [], microcode = [], shim, fdt } = written
      const cmdline = (written.cmdline ?? []).join(' ').replace(/\s+/g, ' ')
      under('cmdline', () => ipxeWords(cmdline.replace(TEMPLATE_TAGS, 'x')))
      return {
        kind: 'kernel',
        kernel: image('kernel', kernel),
        initrds: initrd.map((file) => image('initrd', file)),
        microcode: microcode.map((file) => image('microcode', file)),
        shim: shim && image('shim', shim),
        fdt: fdt && image('fdt', fdt),
        cmdline: under('cmdline', () => template(cmdline)),
      }
    }
    if (chain !== undefined)
      return under('chain', () => ({ kind: 'chain', target: template(chainTemplate(chain)) }))
    if (script !== undefined)
      return under('script', () => ({
        kind: 'script',
        script: template(withinScriptLimit(script)),
      }))
    if (sanboot) return { kind: 'sanboot', iso: image('sanboot', sanboot) }
    if (!menu) return { kind: 'disk' }

    const { entries, default: chosen = entries[0], timeout = DEFAULT_MENU_SECONDS } = menu
    if (chosen === undefined || !entries.includes(chosen))
      throw new BadKey('its default must be among its entries. Add it there', ['menu'])
    return { kind: 'menu', entries, default: chosen, timeoutSeconds: timeout }
  }

  #image({ url, path, sha256, imgverify, signer, imgdecrypt, imgextract }: WrittenImage): Image {
    const location = url ?? path
    if (location === undefined || (url !== undefined && path !== undefined))
      throw new BadValue('it needs either a url or a path. Give one')
    if (signer !== undefined && imgverify === undefined)
      throw new BadValue('signer checks nothing without a signature. Add imgverify')
    const source = (place: string | undefined): Image | undefined =>
      place === undefined ? undefined : { location: absoluteLocation(place, this.#folder) }
    return {
      location: absoluteLocation(location, this.#folder),
      sha256,
      signature: source(imgverify),
      signer,
      envelope: source(imgdecrypt),
      packed: imgextract,
    }
  }

  private extraFile(
    { path, text }: { path?: string | undefined; text?: string | undefined },
    names: string[],
  ): Template {
    if (text !== undefined && path === undefined)
      return readTemplate(text, { language: 'text', folder: this.#folder }, names)
    if (text !== undefined || path === undefined || isUrl(path))
      throw new BadValue('it needs either the path of a template or its text. Give one')
    const file = resolve(this.#folder, path)
    this.#templateFiles.push(file)
    return readTemplate(readText(file), { language: 'text', folder: dirname(file) }, names)
  }
}

/** A URL is left to iPXE, so that the script there can name its neighbours. A path is served. */
function chainTemplate(chain: string): string {
  if (chain.startsWith('{')) return chain
  if (!isUrl(chain)) return `{{ ${JSON.stringify(chain)} | url }}`
  ipxeUrl(chain.replace(TEMPLATE_TAGS, '1'))
  return chain
}

function readText(file: string): string {
  try {
    return decodeText(readSmallFile(file)).text
  } catch (error) {
    throw new BadValue(`${file}: ${unreadable(file, error).message.replace(/\.$/, '')}`)
  }
}
