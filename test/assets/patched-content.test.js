import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { PassThrough, Readable } from 'node:stream'
import { buffer, text } from 'node:stream/consumers'
import { setImmediate as nextTurn } from 'node:timers/promises'
import fc from 'fast-check'
import { expect, test, vi } from 'vitest'
import { Unavailable } from '../../src/assets/content.ts'
import { DEFAULT_ISO_PLACEHOLDER, patchedContent } from '../../src/assets/patched-content.ts'

function sourceOf(bytes, chunkSizes = [65_536], fields = {}) {
  function* chunks(range) {
    for (let at = 0, turn = 0; at < range.length; turn++) {
      yield range.subarray(at, (at += chunkSizes[turn % chunkSizes.length]))
    }
  }
  return {
    size: bytes.length,
    etag: '"one"',
    modified: new Date(1e12),
    stream: (start = 0, end = Infinity) => Readable.from(chunks(bytes.subarray(start, end + 1))),
    close() {},
    ...fields,
  }
}

const patch = (source, placeholder = 'MAGIC', replacement = 'ok') =>
  patchedContent(source, Buffer.from(placeholder), Buffer.from(replacement))

const chunkSizesUpTo = (max) => fc.array(fc.integer({ min: 1, max }), { minLength: 1 })
const rangeIn = (size, ends) => ends.map((end) => end % size).sort((a, b) => a - b)
const ENDS = fc.tuple(fc.nat(), fc.nat())

test("any range, in any chunks, is that range of the patched whole, with Smee's placeholder", () => {
  const placeholder = DEFAULT_ISO_PLACEHOLDER
  const piece = fc.oneof(
    fc.constant(placeholder),
    fc.nat(1023).map((length) => `${placeholder.slice(0, length)}!`),
    fc.string({ minLength: 1 }),
  )
  const property = fc.asyncProperty(
    fc.array(piece, { minLength: 1 }),
    chunkSizesUpTo(3000),
    ENDS,
    fc.boolean(),
    async (pieces, chunkSizes, ends, sizeIsKnown) => {
      const iso = pieces.join('')
      const bytes = Buffer.from(iso)
      const source = sourceOf(bytes, chunkSizes, sizeIsKnown ? {} : { size: undefined })
      const content = patch(source, placeholder, 'a=1')
      const whole = iso.replaceAll(placeholder, 'a=1'.padEnd(1024))
      const [start, end] = rangeIn(iso.length, ends)
      expect(await text(content.stream(start, end))).toBe(whole.slice(start, end + 1))
      expect(await text(content.stream(start))).toBe(whole.slice(start))
      expect(await text(content.stream())).toBe(whole)
      expect(bytes.toString()).toBe(iso)
    },
  )
  return fc.assert(property, { numRuns: 300 })
})

test('ranges agree with each other where a placeholder overlaps itself', () => {
  const letters = (maxLength) =>
    fc.string({ unit: fc.constantFrom('a', 'b'), minLength: 1, maxLength, size: 'max' })
  const property = fc.asyncProperty(
    letters(60),
    letters(4),
    chunkSizesUpTo(6),
    ENDS,
    async (iso, placeholder, chunkSizes, ends) => {
      const replacement = '1234'.slice(0, placeholder.length)
      const whole = Buffer.from(iso)
      for (let at = 0; at < iso.length; at++) {
        if (iso.startsWith(placeholder, at)) whole.write(replacement, at)
      }
      const [start, end] = rangeIn(iso.length, ends)
      const content = patch(sourceOf(Buffer.from(iso), chunkSizes), placeholder, replacement)
      expect(await buffer(content.stream(start, end))).toEqual(whole.subarray(start, end + 1))
    },
  )
  return fc.assert(property, { numRuns: 1000 })
})

test("the default placeholder is Smee's", () => {
  expect(createHash('sha256').update(DEFAULT_ISO_PLACEHOLDER).digest('hex')).toBe(
    '252feaf619f32ca02d967c78c9fa1434c4c70c7774bf038e1de2fafbc5e88a78',
  )
})

test('a reader that waits holds the source back, and one that leaves ends it', async () => {
  let chunksRead = 0
  const long = new Readable({
    read() {
      this.push(++chunksRead > 1000 ? null : Buffer.alloc(65_536))
    },
  })
  const stream = patch({ stream: () => long }).stream()
  await once(stream, 'readable')
  for (let turn = 0; turn < 50; turn++) await nextTurn()
  expect(chunksRead).toBeLessThan(8)
  stream.destroy()
  await expect.poll(() => long.destroyed).toBe(true)
})

test("the source's error reaches the reader", async () => {
  const download = new PassThrough()
  const reading = buffer(patch({ stream: () => download }).stream())
  const cut = new Unavailable('cut', 'origin')
  download.write('some MAG')
  download.destroy(cut)
  await expect(reading).rejects.toBe(cut)
})

test('the tag follows the source and the replacement, and no date outlives a change', () => {
  const source = sourceOf(Buffer.from('MAGIC'), [1], { close: vi.fn() })
  const content = patch(source)
  const { etag } = content
  expect(content).toMatchObject({ size: 5, modified: undefined, etag: patch(source).etag })
  expect(etag).toMatch(/^"[\w-]+"$/)
  expect(patch(source, 'MAGIC', 'no').etag).not.toBe(etag)
  source.etag = '"two"'
  expect(content.etag).not.toBe(etag)
  source.etag = undefined
  expect(content.etag).toBeUndefined()
  content.close()
  expect(source.close).toHaveBeenCalledOnce()
})

test('a replacement that does not fit says what to shorten', () => {
  const source = sourceOf(Buffer.from('MAGIC'))
  expect(() => patch(source, 'MAGIC', '12345')).not.toThrow()
  expect(() => patch(source, 'MAGIC', '123456')).toThrow(Unavailable)
  expect(() => patch(source, 'MAGIC', '1234567')).toThrow(/Shorten --extra-kernel-args .* by 2/)
  expect(() => patch(source, '', '')).toThrow(/--iso-magic-string/)
})
