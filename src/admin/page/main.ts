import { counted, refusalText, sentence } from '../shared/words.js'
import { showDiscovered } from './discovered.js'
import { fill, h, region, required } from './dom.js'
import { showFleet } from './fleet.js'
import { isShortcut } from './keys.js'
import { Live, type Connection } from './live.js'
import { showMachine } from './machine.js'
import { refreshTimes } from './parts.js'
import { showPools } from './pools.js'
import { showSignIn } from './sign-in.js'

const THEME_KEY = 'aglet-theme'
const MACHINE_PATH = /^#\/machines\/(.+)/

const live = new Live()
const root = required('main')
const tabs = [...document.querySelectorAll<HTMLAnchorElement>('nav a')]
let page = new AbortController()
let hasLoaded = false
let lastConnection: Connection | undefined
/** The fleet's search and filter, to come back to. */
let fleetHash = '#/'

function show(cameFrom = ''): void {
  page.abort()
  page = new AbortController()
  const stage = { root, live, signal: page.signal }
  const [path = '', query] = location.hash.split('?')
  const tab = tabs.find(({ hash }) => hash === path) ?? tabs[0]
  for (const one of tabs) one.ariaCurrent = one === tab ? 'page' : null
  document.title = `${tab?.text ?? ''} · Aglet`
  fill(root)
  if (live.connection.state === 'needs-token') return showSignIn(stage)
  if (!hasLoaded) return
  root.focus()
  const [, name] = MACHINE_PATH.exec(path) ?? []
  if (name !== undefined) showMachine(stage, name.replace(/%3a/gi, ':'))
  else if (path === '#/discovered') showDiscovered(stage)
  else if (path === '#/pools') showPools(stage)
  else showFleet(stage, new URLSearchParams(query), MACHINE_PATH.exec(cameFrom)?.[1])
}

const drawAlert = region(required('#alert'), (text: string | undefined) => [
  text && h('p', '', text),
])
const drawConnection = region(required('#connection'), (state: Connection['state']) => {
  required('#connection').dataset.state = state
  return [state === 'needs-token' ? 'signed out' : state]
})
const drawListeners = region(required('#listeners'), (listeners: Record<string, string>) =>
  Object.entries(listeners).map((entry) => h('span', '', entry.join(' '))),
)

function troubleOf({ connection, status }: Live): string | undefined {
  if (connection.state === 'offline')
    return `${connection.reason} This page keeps trying, and shows what it last knew.`
  const { state = 'current', reason = '', badRecords } = status?.store ?? {}
  if (state !== 'current') return `The hardware store is ${state}. ${sentence(reason)}`
  if (status?.configurationError) return refusalText(status.configurationError)
  return badRecords
    ? `The store has ${counted(badRecords, 'bad record')}. "aglet check" says why.`
    : undefined
}

live.listen(() => {
  const { connection, status } = live
  drawConnection(connection.state)
  drawAlert(troubleOf(live))
  if (status) {
    const { mode, store, version, listeners } = status
    const records = `${counted(store.records, 'record')} (${store.kind})`
    required('#summary').textContent = `DHCP ${mode} · ${records} · v${version}`
    drawListeners(listeners)
  }
  if (connection === lastConnection) return
  lastConnection = connection
  const wasLoaded = hasLoaded
  if (connection.state !== 'offline') hasLoaded = connection.state === 'live'
  if (!wasLoaded || !hasLoaded) show()
})

addEventListener('hashchange', ({ oldURL }) => {
  const { hash } = new URL(oldURL)
  if (/^(#\/(\?.*)?)?$/.test(hash)) fleetHash = hash || '#/'
  show(hash)
})

addEventListener('keydown', (event) => {
  if (!isShortcut(event)) return
  const tab = tabs.find(({ ariaKeyShortcuts }) => ariaKeyShortcuts === event.key)
  if (tab) location.hash = tab.hash
  else if (event.key === '/') root.querySelector<HTMLInputElement>('[type=search]')?.focus()
  else if (event.key === 'Escape' && MACHINE_PATH.test(location.hash)) location.hash = fleetHash
  else return
  event.preventDefault()
})

const html = document.documentElement
html.style.colorScheme = localStorage.getItem(THEME_KEY) ?? ''
required('#theme').addEventListener('click', () => {
  // Switching back follows the system again.
  const other = matchMedia('(prefers-color-scheme: dark)').matches ? 'light' : 'dark'
  html.style.colorScheme = html.style.colorScheme === other ? '' : other
  localStorage.setItem(THEME_KEY, html.style.colorScheme)
})

setInterval(refreshTimes, 1000)
show()
live.connect()
