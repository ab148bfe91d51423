import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { Lab } from '../../scripts/lab/lab.js'
import { missingTools } from '../../scripts/lab/tools.js'
import { SITE, STRANGER } from '../support/admin.js'
import { dhcpPacket, ip, pxe, tlv } from '../support/dhcp-packets.js'
import { macOf } from '../support/kubernetes.js'
import { readRequest } from '../support/tftp-packets.js'
import { launchChromium, sendInside } from './page-support.js'
import { MAC } from './support.js'

/* global document, getComputedStyle */

const HOME = 'http://127.0.0.1:8081/'
const MARKUP = '<img src=x onerror=alert(1)>'

let lab, host, browser
let daemons = 0

beforeAll(async () => {
  const missing = missingTools()
  if (missing !== undefined) throw new Error(missing)
  lab = await Lab.create()
  host = await lab.host()
  browser = await launchChromium(host)
})

afterAll(async () => {
  await browser?.close()
  await lab?.close()
})

async function start(flags = [], files = {}) {
  for (const [name, content] of Object.entries({ ...SITE, ...files })) lab.write(name, content)
  const aglet = await host.aglet(['--config=aglet.yaml', `--state-dir=state${daemons++}`, ...flags])
  onTestFinished(() => aglet.stop())
  return aglet
}

/** Opens the page. The test fails if it throws, breaks its own policy or asks another host. */
async function visit(hash = '') {
  const page = await browser.newPage({ permissions: ['clipboard-read', 'clipboard-write'] })
  page.setDefaultTimeout(60_000)
  const faults = []
  page.on('pageerror', (error) => faults.push(error))
  page.on('request', (request) => request.url().startsWith(HOME) || faults.push(request.url()))
  page.on('console', (line) => /Policy|Trusted/.test(line.text()) && faults.push(line.text()))
  onTestFinished(async () => {
    await page.close()
    expect(faults).toEqual([])
  })
  await page.goto(HOME + hash)
  return page
}

function lease(mac, address, more) {
  const options = { ...pxe(7), ...more }
  const chosen = { ...options, 50: ip(address), 54: ip('127.0.0.1') }
  return [
    [67, dhcpPacket({ mac, options })],
    [67, dhcpPacket({ mac, type: 'REQUEST', options: chosen })],
  ]
}

const shows = (page, text) => page.getByText(text).first().waitFor()
const names = (page) => page.locator('tr[data-mac] a').allTextContents()

test('a boot appears as it happens, with its stall, waterfall, script and logs as text', async () => {
  await start(['--stall-timeout=1s'])
  const page = await visit()
  await expect.poll(() => names(page)).toEqual(['node1', 'node2'])
  await sendInside(host, lease(MAC, '127.0.0.10'))
  await page.getByRole('button', { name: 'stalled 1' }).click()
  expect(await names(page)).toEqual(['node1'])
  await page.getByText('sent no TFTP request').click()

  await shows(page, 'Open UDP port 69')
  await shows(page, 'host=node1 arch=x86_64')
  await page.getByLabel('Firmware').selectOption('uefi-arm64')
  await shows(page, 'host=node1 arch=arm64')

  const sent = [
    [69, readRequest(MARKUP)],
    [514, `<11>app: ${MARKUP}\u202e`],
  ]
  await sendInside(host, sent, '127.0.0.10')
  await page.getByRole('log').getByText(`${MARKUP}\\u202e`).waitFor()
  const bars = await Promise.all(
    ['dhcp', 'tftp'].map((name) =>
      page.locator(`[data-protocol=${name}] .bar`).first().boundingBox(),
    ),
  )
  expect(bars[1].x).toBeGreaterThan(bars[0].x + 50)
  expect(await page.locator('[data-protocol=tftp]').first().textContent()).toContain(MARKUP)
  expect(await page.locator('main img').count()).toBe(0)

  await page.keyboard.press('Escape')
  await expect.poll(() => page.url()).toBe(`${HOME}#/?state=stalled`)
})

test('10,000 machines cost a few dozen rows, and the keyboard reaches each', async () => {
  const record = (number) => [macOf(number), { hostname: `node${number}` }]
  const records = Array.from({ length: 10_000 }, (_, number) => record(number))
  await start([], { 'hardware.yaml': Object.fromEntries(records) })
  const page = await visit()
  await shows(page, 'all 10,000')
  expect((await names(page)).length).toBeLessThan(60)
  const focused = () => page.evaluate(() => document.activeElement.textContent)
  for (const key of ['ArrowDown', 'j', 'j', 'k']) await page.keyboard.press(key)
  expect(await focused()).toBe('node1')
  await page.keyboard.press('End')
  expect(await focused()).toBe('node9999')
  const { y } = await page.getByText('node9999').boundingBox()
  expect(y).toBeLessThan(page.viewportSize().height)

  await page.keyboard.press('/')
  await page.keyboard.type(macOf(7777).replaceAll(':', '-').toUpperCase())
  expect(await names(page)).toEqual(['node7777'])
  await page.keyboard.press('Enter')
  await shows(page, 'No boot seen')
  await page.keyboard.press('Escape')
  await expect.poll(focused).toBe('node7777')
  await page.getByRole('searchbox').fill('nothing like it')
  await page.getByRole('button', { name: 'Show all' }).click()
  await page.getByRole('button', { name: 'Name' }).dblclick()
  expect((await names(page)).slice(0, 2)).toEqual(['node9999', 'node9998'])
})

test("a stranger's record can be copied into the store, and its lease shows in the pool", async () => {
  await start([], { 'hardware.yaml': {} })
  const page = await visit()
  await shows(page, 'No machines yet')
  await page.keyboard.press('2')
  await shows(page, 'No unknown machines')
  await sendInside(host, lease(STRANGER, '127.0.0.100', { 82: tlv({ 1: MARKUP }) }))
  await shows(page, 'ipAddress: 127.0.0.100')
  expect(await page.locator('article dl').textContent()).toContain(MARKUP)
  await page.getByRole('button', { name: 'Copy', exact: true }).click()
  await shows(page, 'Copied')
  lab.write('hardware.yaml', await page.evaluate(() => navigator.clipboard.readText()))
  await shows(page, 'No unknown machines')

  await page.keyboard.press('3')
  await shows(page, '1 of 3 in use')
  await page.getByRole('link', { name: STRANGER }).click()
  await page.getByRole('heading', { name: 'node-02aabbccddee' }).waitFor()
})

test('it shows a refused reload, as text, until the file is mended', async () => {
  await start()
  const page = await visit()
  lab.write('aglet.yaml', { networks: { lab: { address: MARKUP } } })
  const refusal = page.getByText(/The last good configuration stays in service.*<img src=x/)
  await refusal.waitFor()
  expect(await page.locator('img[src=x]').count()).toBe(0)
  lab.write('aglet.yaml', SITE['aglet.yaml'])
  await refusal.waitFor({ state: 'hidden' })
})

test('it asks for the token, outlasts a restart, and has a dark side', async () => {
  const flags = ['--admin-token-file=token']
  const aglet = await start(flags, { token: 'sesame' })
  const page = await visit('#/machines/node2')
  const signIn = async (token) => {
    await page.getByLabel('Token').fill(token)
    await page.keyboard.press('Enter')
  }
  await signIn('wrong')
  await shows(page, 'That token was refused')
  await signIn('sesame')
  await shows(page, 'netboot.allowPxe is not true')

  await aglet.stop('SIGTERM')
  await shows(page, 'keeps trying')
  await start(flags)
  await page.getByRole('status').getByText('live').waitFor()

  const brightness = () =>
    page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)[0]))
  expect(await brightness()).toBeGreaterThan(200)
  await page.emulateMedia({ colorScheme: 'dark' })
  expect(await brightness()).toBeLessThan(50)
  await page.getByLabel('Switch between light and dark').click()
  expect(await brightness()).toBeGreaterThan(200)
})
