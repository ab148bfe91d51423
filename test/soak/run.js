import { program } from 'commander'
import { Lab } from '../../scripts/lab/lab.js'
import { missingTools } from '../../scripts/lab/tools.js'
import { integerOption } from '../../scripts/options.js'
import { soak } from './soak.js'

const MAX_SHOWN = 40

program
  .name('npm run soak --')
  .description('Boots machines through faults. Exits 1 if anything is lost or leaks.')
  .option('--duration <seconds>', 'how long the faults go on', integerOption(1), 600)
  .option(
    '--patience <seconds>',
    'how long a boot, or coming to rest, may take',
    integerOption(1),
    180,
  )
  .parse()
const { duration, patience } = program.opts()
if (process.getuid() !== 0) program.error('The soak makes network namespaces. Run it as root.')
if (missingTools() !== undefined) program.error(missingTools())

const tell = (text) => console.log(`${String(Math.round(process.uptime())).padStart(4)} s  ${text}`)
const lab = await Lab.create()
const interrupted = new Promise((resolve) => process.once('SIGINT', () => resolve(['interrupted'])))
const limits = { durationMs: duration * 1000, patienceMs: patience * 1000 }
const failures = await Promise.race([soak(lab, limits, tell), interrupted]).catch((error) => [
  error.stack,
])
for (const failure of failures.slice(0, MAX_SHOWN)) console.log(`FAILED ${failure}`)
console.log(failures.length === 0 ? 'Nothing was lost or leaked.' : `${failures.length} failures.`)
await lab.close()
// After a failure, machines may still be waiting for their turn.
process.exit(failures.length === 0 ? 0 : 1)
