import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { expect, onTestFinished, test } from 'vitest'
import { Unavailable } from '../../src/assets/content.ts'
import { openRangedOrigin } from '../../src/assets/ranged-origin.ts'

const DATE = 'Sun, 09 Sep 2001 01:46:40 GMT'

/** An origin that takes ranges, until a test changes its fields or gives it an `answer`. */
async function startOrigin(fields) {
  const origin = { body: '0123456789', headers: { etag: '"a"' }, requests: [], ...fields }
  origin.sendRange = ({ headers }, response) => {
    const guard = headers['if-range']
    if (guard && !origin.ignoresIfRange && !Object.values(origin.headers).includes(guard)) {
      return response.end(origin.body)
    }
    const [start, end] = headers.range.match(/\d+/g).map(Number)
    const range = `bytes ${start}-${end}/${origin.body.length}`
    response.writeHead(206, { 'content-range': range, ...origin.headers })
    response.end(origin.body.slice(start, end + 1))
  }
  const server = createServer((request, response) => {
    origin.requests.push(request.headers)
    ;(origin.answer ?? origin.sendRange)(request, response)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  origin.base = `http://127.0.0.1:${server.address().port}`
  origin.url = `${origin.base.replace('//', '//user:s%40cret@')}/${randomUUID()}.iso?token=hidden`
  return origin
}

const status = (code, headers) => (_request, response) => response.writeHead(code, headers).end()

function partOfFive(finish) {
  return (_request, response) => {
    response.writeHead(206, { 'content-range': 'bytes 0-4/10' })
    response.write('01', () => finish(response))
  }
}

async function failureOf(promise) {
  const error = await promise.catch((thrown) => thrown)
  expect(error).toBeInstanceOf(Unavailable)
  expect(error.message).not.toMatch(/cret|hidden/)
  return `${error.kind}: ${error.message}`
}

test('each small read costs one request, after one to learn the size', async () => {
  const origin = await startOrigin({ headers: { etag: '"a"', 'last-modified': DATE } })
  const reads = [[2, 4], [8, 99], [7], [], [10, 12]].map(async (range) => {
    const content = await openRangedOrigin(origin.url)
    expect(content).toMatchObject({ size: 10, modified: new Date(DATE) })
    return text(content.stream(...range))
  })
  expect(await Promise.all(reads)).toEqual(['234', '89', '789', '0123456789', ''])
  expect(origin.requests).toHaveLength(5)
  expect(origin.requests[1]).toMatchObject({
    authorization: `Basic ${btoa('user:s@cret')}`,
    'accept-encoding': 'identity',
    'if-range': '"a"',
  })
})

test('a password may hold a bare percent sign, as it may for the cache', async () => {
  const origin = await startOrigin()
  await openRangedOrigin(`${origin.base.replace('//', '//ann:100%@')}/file`)
  expect(origin.requests[0].authorization).toBe(`Basic ${btoa('ann:100%')}`)
})

test('redirects are followed once, and the password stays with its own origin', async () => {
  const mirror = await startOrigin()
  const origin = await startOrigin()
  origin.answer = (request, response) => {
    const location = request.url === '/next' ? `${mirror.base}/file` : `${origin.base}/next`
    status(302, { location })(request, response)
  }
  expect(await text((await openRangedOrigin(origin.url)).stream(1, 2))).toBe('12')
  expect(origin.requests.map((headers) => 'authorization' in headers)).toEqual([true, true])
  expect(mirror.requests.map((headers) => 'authorization' in headers)).toEqual([false, false])
})

test.each([
  ['takes no ranges', { answer: status(200) }],
  ['has an empty file', { answer: status(416) }],
  ['cannot tell versions apart', { headers: { etag: 'W/"a"' } }],
])('there is nothing to open where the origin %s', async (_what, fields) => {
  expect(await openRangedOrigin((await startOrigin(fields)).url)).toBeUndefined()
})

test.each([
  [/^missing: .* 404/, { answer: status(404) }],
  [/^origin: .* 401/, { answer: status(401) }],
  [/^origin: .* redirects more/, { answer: status(302, { location: '/again' }) }],
  [/^origin: .* not http/, { answer: status(302, { location: 'file:///none' }) }],
  [/^origin: .* compressed/, { headers: { 'content-encoding': 'gzip' } }],
  [/^origin: .* hang up/, { answer: (request) => request.socket.destroy() }],
])('opening fails with %s, and the failure is not remembered', async (reason, fields) => {
  const origin = await startOrigin(fields)
  expect(await failureOf(openRangedOrigin(origin.url))).toMatch(reason)
  Object.assign(origin, { answer: undefined, headers: { etag: '"a"' } })
  expect(await openRangedOrigin(origin.url)).toMatchObject({ size: 10 })
})

test.each([
  ['tag', {}, { headers: { etag: '"b"' } }],
  ['tag, with If-Range ignored', { ignoresIfRange: true }, { headers: { etag: '"b"' } }],
  ['size', {}, { body: '0123456789a' }],
  [
    'date',
    { headers: { 'last-modified': DATE } },
    { headers: { 'last-modified': new Date(2e12).toUTCString() } },
  ],
])('a change of the %s fails the read, and the next open sees it', async (_what, before, after) => {
  const origin = await startOrigin(before)
  const old = await openRangedOrigin(origin.url)
  Object.assign(origin, after)
  expect(await failureOf(text(old.stream(0, 4)))).toMatch(/changed/)
  const fresh = await openRangedOrigin(origin.url)
  expect(fresh.etag).not.toBe(old.etag)
  expect(await text(fresh.stream(0, 4))).toBe('01234')
})

test.each([
  [/cut short/, partOfFive((response) => response.end())],
  [/more than/, partOfFive((response) => response.end('23456'))],
  [/aborted/, partOfFive((response) => response.destroy())],
  [/503/, status(503)],
])('a bad answer fails the read with %s', async (reason, answer) => {
  const origin = await startOrigin()
  const content = await openRangedOrigin(origin.url)
  origin.answer = answer
  expect(await failureOf(text(content.stream(0, 4)))).toMatch(reason)
})

test('a silent origin is given up', async () => {
  const origin = await startOrigin()
  await openRangedOrigin(origin.url)
  const impatient = await openRangedOrigin(origin.url, 50)
  origin.answer = partOfFive(() => {})
  expect(await failureOf(text(impatient.stream(0, 4)))).toMatch(/sent nothing/)
  origin.answer = () => {}
  expect(await failureOf(openRangedOrigin(origin.url, 50))).toMatch(/sent nothing/)
})

test('a kept connection that the origin drops is replaced', async () => {
  const origin = await startOrigin()
  const content = await openRangedOrigin(origin.url)
  await text(content.stream(0, 1))
  origin.answer = (request) => {
    origin.answer = undefined
    request.socket.destroy()
  }
  expect(await text(content.stream(2, 3))).toBe('23')
})

test('closing hangs up on the origin', async () => {
  const origin = await startOrigin()
  const content = await openRangedOrigin(origin.url)
  const hungUp = new Promise((resolve) => {
    origin.answer = partOfFive((response) => response.on('close', resolve))
  })
  await once(content.stream(0, 4), 'data')
  content.close()
  await hungUp
})
