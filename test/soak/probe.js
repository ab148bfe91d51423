// Loaded into the daemon before its own code. It answers each message with what the process holds.
import { createHook } from 'node:async_hooks'
import { readdirSync } from 'node:fs'
import { getHeapCodeStatistics, setFlagsFromString } from 'node:v8'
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
    // Compiled code and its metadata grow as V8 optimises, and are no leak.
    const compiled = getHeapCodeStatistics()
    const { heapUsed, external, rss } = process.memoryUsage()
    process.send({
      memory:
        heapUsed + external - compiled.code_and_metadata_size - compiled.bytecode_and_metadata_size,
      resident: rss,
      descriptors: readdirSync('/proc/self/fd').length,
      timers: timers.size,
    })
  })
  process.channel.unref()
}
