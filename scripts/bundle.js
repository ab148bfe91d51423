// Replaces the compiler's dist/cli/main.js with the whole program in one file. Finding and linking
// some 300 modules one by one would take longer than all else before the first lease.
import { copyFileSync } from 'node:fs'
import { join } from 'node:path'
import { build } from 'esbuild'

const root = join(import.meta.dirname, '..')
const folder = join(root, 'dist', 'cli')

/** zod loads a hundred files, most of them translations. Other packages stay as npm installed them. */
const allButZodExternal = {
  name: 'all-but-zod-external',
  setup({ onResolve }) {
    onResolve({ filter: /^[@a-z]/ }, ({ path }) => (path === 'zod' ? null : { external: true }))
  },
}

await build({
  absWorkingDir: root,
  entryPoints: {
    main: 'src/cli/main.ts',
    'parse-worker': 'src/hardware/stores/parse-worker.ts',
  },
  outdir: folder,
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  plugins: [allButZodExternal],
  sourcemap: 'linked',
  sourcesContent: false,
  logLevel: 'warning',
  // An `import` would move to the top of the file, and load Fastify and gRPC for every command.
  // A `require` stays where it is. The file is still an ES module, so it is given one.
  format: 'iife',
  logOverride: { 'empty-import-meta': 'error' },
  define: { 'import.meta.url': 'bundleUrl' },
  banner: {
    js: `// Includes zod, under the licence in zod-LICENSE.
import { createRequire as createBundleRequire } from 'node:module'
const bundleUrl = import.meta.url
const require = createBundleRequire(bundleUrl)
// As globals these two are getters, which each packet would call many times.
const { Buffer } = require("node:buffer")
const { performance } = require("node:perf_hooks");`,
  },
})
copyFileSync(join(root, 'node_modules', 'zod', 'LICENSE'), join(folder, 'zod-LICENSE'))
