import { readFileSync } from 'node:fs'
import { PACKAGE_ROOT } from './package-root.js'

const manifest = readFileSync(new URL('package.json', PACKAGE_ROOT), 'utf8')

export const VERSION = (JSON.parse(manifest) as { version: string }).version
