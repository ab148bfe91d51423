import { setTimeout as sleep } from 'node:timers/promises'
import { Cluster } from '../../scripts/lab/kubernetes.js'
import { macOf } from '../support/kubernetes.js'
import { describeResources, leaksBetween } from './ledger.js'
import { Site } from './site.js'
import { fileStore, kubernetesStore, RECORDS } from './stores.js'

const API = '192.0.2.2'
/** Machines with no record. The first few are there from the start, and the rest arrive one by one. */
const STRANGERS = { first: 5, most: 100, everyMs: 1000 }
const WARM_UP_ROUNDS = 10
const BOOT_PAUSE_MS = 2000
const EDIT_PAUSE_MS = 1000
const CYCLE_MS = 200_000
const SAMPLE_MS = 500
const SAMPLES = 7
/** Idle connections close by then. Counted at the start, they would hide as many leaked ones. */
const SETTLE_MS = 6000

const numbered = (first, count) => Array.from({ length: count }, (_, index) => macOf(first + index))

/** Resolves with whether `isDone` came true in time. */
async function eventually(isDone, limitMs) {
  const deadline = Date.now() + limitMs
  while (!(await isDone())) {
    if (Date.now() > deadline) return false
    await sleep(SAMPLE_MS)
  }
  return true
}

/** The median of each resource over a few samples, which leaves out what only comes or goes for a moment. */
async function atRest(site) {
  const samples = []
  while (samples.length < SAMPLES) samples.push(await sleep(SAMPLE_MS).then(() => site.resources()))
  const medianOf = (name) => samples.map((one) => one[name]).sort((a, b) => a - b)[SAMPLES >> 1]
  return Object.fromEntries(Object.keys(samples[0]).map((name) => [name, medianOf(name)]))
}

async function edit(site, turn) {
  const { ledger, store } = site
  const number = 1 + (turn % RECORDS)
  if (turn % 5 === 0) {
    site.editProfile(ledger.lastEdit('profile') + 1)
    ledger.edited('profile', Date.now())
  }
  await store.edit(number, ledger.lastEdit(macOf(number)) + 1, () => sleep(EDIT_PAUSE_MS))
  ledger.edited(macOf(number), Date.now())
}

/** Boots machines until each shows every edit. */
async function catchUp(site, macs, patienceMs) {
  const behind = () => macs.filter((mac) => !site.ledger.isCurrent(mac))
  const isDone = async () => {
    await Promise.all(behind().map((mac) => site.boot(mac)))
    return behind().length === 0
  }
  if (!(await eventually(isDone, patienceMs / 4)))
    site.ledger.failures.add(`the last edits never reached ${behind().length} machines`)
}

/** Loads all that the daemon loads at first use, so that the start is measured with it. */
async function warmUp(site, macs, patienceMs) {
  for (let round = 0; round < WARM_UP_ROUNDS; round++)
    await Promise.all(macs.map((mac) => site.boot(mac)))
  await edit(site, 0)
  await catchUp(site, macs, patienceMs)
}

async function keepBooting(site, mac, pauseMs, isOver) {
  do {
    await site.boot(mac)
    const next = Date.now() + Math.random() * pauseMs
    await eventually(() => isOver() || Date.now() > next, Infinity)
  } while (!isOver())
}

async function keepEditing(site, patienceMs, isOver) {
  for (let turn = 1; !isOver(); turn++) {
    // An edit that the API did not acknowledge may be stored all the same, so it is made again.
    const isStored = () =>
      edit(site, turn).then(
        () => true,
        () => false,
      )
    if (!(await eventually(isStored, patienceMs))) throw new Error('The API takes no edits.')
    await sleep(EDIT_PAUSE_MS)
  }
}

async function soakSite(site, { durationMs, patienceMs }, faults, tell) {
  const strangers = numbered(0x100, STRANGERS.first)
  const macs = () => [...numbered(1, RECORDS), ...strangers]
  await warmUp(site, macs(), patienceMs)
  await sleep(SETTLE_MS)
  const start = await atRest(site)

  let over = false
  const isOver = () => over
  const endLoss = site.losePackets()
  const work = macs().map((mac) => keepBooting(site, mac, BOOT_PAUSE_MS, isOver))
  const arrivals = setInterval(
    () => {
      if (strangers.length === STRANGERS.most) return
      strangers.push(macOf(0x100 + strangers.length))
      work.push(keepBooting(site, strangers.at(-1), 10 * BOOT_PAUSE_MS, isOver))
    },
    Math.max(durationMs / STRANGERS.most, STRANGERS.everyMs),
  ).unref()
  await Promise.all([keepEditing(site, patienceMs, isOver), faults().finally(() => (over = true))])
  clearInterval(arrivals)
  const lost = endLoss()
  tell(`${site.store.name}: finishing the last boots`)
  await Promise.all(work)
  await catchUp(site, macs(), patienceMs)

  tell(`${site.store.name}: coming to rest`)
  let end
  const isAtRest = async () => leaksBetween(start, (end = await atRest(site))).length === 0
  await eventually(isAtRest, patienceMs)
  const { boots, edits, leases, failures } = site.ledger
  for (const leak of leaksBetween(start, end)) failures.add(leak)
  if (lost === 0) failures.add('no packet was lost, so the run proves too little')
  const summary = `${boots} boots of ${leases.size} machines, ${edits} edits, ${lost} packets lost; ${describeResources(start, end)}`
  return { strangers, summary }
}

/** Each fault takes a tenth of its cycle, with calm before and after. */
async function injectFaults(sites, cluster, durationMs, tell) {
  const cycles = Math.max(1, Math.round(durationMs / CYCLE_MS))
  const tenths = (count) => sleep((count * durationMs) / cycles / 10)
  const onEach = (breakLink) => () => {
    const mends = sites.map(breakLink)
    return () => mends.forEach((mend) => mend())
  }
  const faults = {
    'the interface is down': onEach((site) => site.takeLinkDown()),
    'the Kubernetes API is killed': () => cluster.stopApi().then(() => () => cluster.startApi()),
    'the interface is deleted': onEach((site) => site.deleteLink()),
  }
  for (let cycle = 0; cycle < cycles; cycle++) {
    for (const [name, begin] of Object.entries(faults)) {
      await tenths(1)
      tell(name)
      const mend = await begin()
      await tenths(1)
      await Promise.all([mend(), tenths(1)])
    }
    await tenths(1)
  }
}

/** Runs a site of each kind side by side, in `lab`. Resolves with what failed. */
export async function soak(lab, limits, tell) {
  const network = lab.network('control')
  const uplink = (address) => ({ network, addresses: [`${address}/24`] })
  const cluster = await Cluster.start(await lab.host({ eth0: uplink(API) }), API)
  const stores = [fileStore(lab), await kubernetesStore(lab, cluster)]
  const sites = await Promise.all(
    stores.map((store, index) =>
      Site.start(lab, store, uplink(`192.0.2.${10 + index}`), limits.patienceMs),
    ),
  )
  tell('warming up')
  // The faults begin once every site has been measured.
  let waiting = sites.length
  let begin
  const injected = new Promise((resolve) => (begin = resolve)).then(() =>
    injectFaults(sites, cluster, limits.durationMs, tell),
  )
  const faults = () => (--waiting === 0 && begin(), injected)

  const failures = sites.map(async (site) => {
    const { ledger, store } = site
    const { strangers, summary } = await Promise.race([
      soakSite(site, limits, faults, tell),
      site.ended,
    ])
    ledger.checkStored(await site.killAndReadLeases(), strangers)
    tell(`${store.name}: ${summary}`)
    return [...ledger.failures].map((failure) => `${store.name}: ${failure}`)
  })
  return (await Promise.all(failures)).flat()
}
