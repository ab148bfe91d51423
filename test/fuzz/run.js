import { Argument, program } from 'commander'
import { integerOption } from '../../scripts/options.js'
import { fuzz } from './fuzz.js'
import { TARGETS } from './targets.js'

program
  .name('npm run fuzz --')
  .description('Feeds mutated inputs to each parser. Exits 1 if one fails.')
  .addArgument(new Argument('[targets...]', 'default: all').choices(Object.keys(TARGETS)))
  .option('--runs <count>', 'inputs for each target', integerOption(1), 1_000_000)
  .option('--seed <number>', 'the same seed gives the same inputs', integerOption(0), 1)
  .parse()
const { runs, seed } = program.opts()

for (const name of program.args.length > 0 ? program.args : Object.keys(TARGETS)) {
  const onFinding = ({ error, input }) => {
    const row = JSON.stringify([name, input.toString('latin1')])
    console.log(`${name} fails. For test/fuzz/findings.js: ${row}\n${error?.stack ?? error}\n`)
    process.exitCode = 1
  }
  const onProgress = (inputs) => console.error(`${name}: ${inputs} of ${runs}`)
  const target = await TARGETS[name]()
  const before = process.cpuUsage()
  const { inputs, behaviours, findings } = await fuzz(target, { runs, seed, onFinding, onProgress })
  const { user, system } = process.cpuUsage(before)
  await target.close?.()
  console.log(
    `${name}: ${inputs} inputs from seed ${seed}, ${behaviours} behaviours, ${findings.length} faults, ${Math.round((user + system) / 1e6)} s of CPU`,
  )
}
