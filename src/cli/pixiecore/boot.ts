import { BadValue, quote } from '../../config/errors.js'
import { isUrl, type FileSource } from '../../config/file-source.js'
import { ipxeWord } from '../../config/ipxe-text.js'
import { bootMessage } from '../../hardware/booters/boot-message.js'
import type { Booter } from '../../hardware/booters/booter.js'
import { checkedCmdline, expandCmdline } from '../../hardware/booters/cmdline-template.js'
import { fixedBooter } from '../../hardware/booters/fixed.js'
import { resolveRecipe, type RecipeBoot } from '../../hardware/booters/recipes.js'
import { reading } from '../arguments.js'
import type { FlagText } from './flags.js'
import { isInitrd } from './initrd-file.js'
import { readFilePath, readFlag, readHttpUrl } from './read-flags.js'

/** `aglet boot`. */
export function kernelBooter(kernel: string, initrds: string[], flags: FlagText): Booter {
  return booterOf(flags, {
    kernel: reading('the kernel', () => locateKernel(kernel)),
    initrds: initrds.map((initrd) => reading('the initrd', () => locate(initrd))),
    arguments: '',
  })
}

/** `aglet quick`. */
export function recipeBooter(name: string, version: string | undefined, flags: FlagText): Booter {
  const mirror = readFlag(flags, 'mirror', (text) =>
    text === '' ? undefined : ipxeWord(readHttpUrl(text).href),
  )
  const choice = { name, version, mirror, arch: flags('arch') || undefined }
  return booterOf(
    flags,
    reading('quick', () => resolveRecipe(choice)),
  )
}

function booterOf(flags: FlagText, { kernel, initrds, arguments: first }: RecipeBoot): Booter {
  const cmdline = readFlag(flags, 'cmdline', (template) =>
    checkedCmdline([`${first} `, ...expandCmdline(template, { name: 'ID', locate })]),
  )
  return fixedBooter({ kernel, initrds, cmdline, message: bootMessage(flags('bootmsg')) })
}

function locateKernel(text: string): FileSource {
  const source = locate(text)
  if (isUrl(source.location) || !isInitrd(source.location)) return source
  throw new BadValue(`${quote(text)} is an initrd. Name the kernel first, and its initrds after it`)
}

function locate(text: string): FileSource {
  return { location: isUrl(text) ? readHttpUrl(text).href : readFilePath(text) }
}
