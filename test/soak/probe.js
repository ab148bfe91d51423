// Loaded into the daemon before its own code. It answers each message with what the process holds.
import { createHook } from 'node:async_hooks'
import { readdirSync } from 'node:fs'
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'

// A worker thread loads this too, and has no channel.
if (process.send) {
  // getActiveResourcesInfo leaves out unreferenced timers, and most of Aglet's are.
  const timers = new Set()
  createHook({
    init: (id, type) => type === 'Timeout' && timers.add(id),
    destroy: (id) => timers.delete(id),
  }).enable()
  setFlagsFromString('--expose-gc')
  const collectGarbage = runInNewContext('gc')

  process.on('message', () => {
    collectGarbage()
    // Compiled code grows as V8 optimises, and is no leak.
    const spaces = getHeapSpaceStatistics().filter(({ space_name }) => !/code/.test(space_name))
    const { external, rss } = process.memoryUsage()
    process.send({
      memory: spaces.reduce((sum, space) => sum + space.space_used_size, external),
      resident: rss,
      descriptors: readdirSync('/proc/self/fd').length,
      timers: timers.size,
    })
  })
  process.channel.unref()
}
