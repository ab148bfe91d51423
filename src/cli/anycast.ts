import { setTimeout as sleep } from 'node:timers/promises'
import type { Configuration } from '../config/configuration.js'
import { describeProblem, isError } from '../config/problems.js'
import { isOwnAddress } from '../net/links.js'
import { printable } from '../telemetry/terminal.js'
import { ExaBgp } from './anycast/exabgp.js'
import { check, Damper } from './anycast/health.js'
import { readAnycastOptions, type AnycastFlags } from './anycast/options.js'
import { nextStopSignal } from './stop-signal.js'

/** Routers prefer the lowest MED, so a stale replica gets traffic only while no other is current. */
const STALE_MED = 1000

/** Standard output is ExaBGP's. */
function say(message: string): void {
  console.error(`aglet anycast: ${printable(message)}`)
}

/** `aglet anycast`: has ExaBGP announce the addresses while the daemon is ready. */
export async function anycast(configuration: Configuration, flags: AnycastFlags): Promise<void> {
  const options = readAnycastOptions(flags, configuration)
  const { routes, url } = options
  const addresses = routes.map(({ address }) => address)
  const named = addresses.join(' and ')
  // Only the HTTP port matters here. ExaBGP gives up its peers over a process that keeps ending.
  const problem = configuration.problems.find(isError)
  if (problem && flags.url === undefined) say(`going on in spite of ${describeProblem(problem)}`)
  for (const address of addresses.filter((one) => !isOwnAddress(one)))
    say(`${address} is not on this host. Add it: ip address add ${address} dev lo`)

  let toldOfRefusal = false
  const exabgp = new ExaBgp(() => {
    if (!toldOfRefusal)
      say('ExaBGP refused a command. Name this process in a neighbor\'s "api", and see its log.')
    toldOfRefusal = true
  })
  const hangUp = new Promise<string>((resolve) => process.on('SIGHUP', resolve))
  const stopping = new AbortController()
  const { signal } = stopping
  void Promise.race([exabgp.gone, nextStopSignal(), hangUp]).then((why) => stopping.abort(why))

  say(`checking ${url.href} for ${named}`)
  const damper = new Damper(options)
  for (;;) {
    const { health, reason } = await check(url, options.timeoutMs, signal)
    if (signal.aborted) break
    if (damper.take(health)) {
      toldOfRefusal = false
      say(`${health === 'down' ? 'withdrawing' : 'announcing'} ${named}: ${reason}`)
      if (health === 'down') for (const route of routes) exabgp.withdraw(route)
    }
    // ExaBGP passes on only what is new, and a neighbor that it was given since needs the route too.
    if (damper.health === 'ready' || damper.health === 'stale') {
      const extra = damper.health === 'stale' ? STALE_MED : 0
      for (const route of routes) exabgp.announce({ ...route, med: route.med + extra })
    }
    if (!(await sleep(options.intervalMs, true, { signal }).catch(() => false))) break
  }

  // ExaBGP keeps the routes of a process that has ended.
  say(`withdrawing ${named}, and stopping: ${String(signal.reason)}`)
  for (const route of routes) exabgp.withdraw(route)
  await exabgp.flushed()
  process.stdin.destroy()
}
