import js from '@eslint/js'
import { defineConfig } from 'eslint/config'
import globals from 'globals'
import tseslint from 'typescript-eslint'

// docs/architecture.md: each folder imports only from those listed before it.
const core = ['net', 'events', 'config', 'hardware', 'state', 'assets', 'boot']
const protocols = ['dhcp', 'dhcp6', 'ndp', 'tftp', 'syslog', 'http', 'metadata']
const mayImport = {
  ...Object.fromEntries(core.map((folder, index) => [folder, core.slice(0, index)])),
  ...Object.fromEntries(protocols.map((folder) => [folder, core])),
  config: ['net'],
  telemetry: ['events', 'config'],
  admin: [...core, ...protocols, 'telemetry'],
}
const everything = [...Object.keys(mayImport), 'daemon', 'cli']

const layers = Object.entries(mayImport).map(([folder, allowed]) => {
  const forbidden = everything.filter((other) => other !== folder && !allowed.includes(other))
  const regex = `^(\\.\\.\\/)+(${forbidden.join('|')})(\\/|\\.js$)`
  const message = `${folder}/ may import only: ${allowed.join(', ') || 'itself'}.`
  // `no-restricted-imports` does not see `import()`.
  const selector = `:matches(ImportExpression, TSImportType) > Literal[value=/${regex}/]`
  return {
    files: [`src/${folder}/**`],
    rules: {
      'no-restricted-imports': ['error', { patterns: [{ regex, message }] }],
      'no-restricted-syntax': ['error', { selector, message }],
    },
  }
})

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.ts'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/restrict-template-expressions': [
        'error',
        { allowNumber: true, allowBoolean: true },
      ],
      '@typescript-eslint/no-confusing-void-expression': [
        'error',
        { ignoreArrowShorthand: true, ignoreVoidReturningFunctions: true },
      ],
    },
  },
  layers,
)
