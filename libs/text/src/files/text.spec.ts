import { PassThrough, Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { orThrow } from '@domainset/domain';
import { decodeText } from './decode-text.js';
import { readLines } from './read-lines.js';
import { refusing } from './refusals.js';
import { readYaml } from './yaml-document.js';

const ENCODERS = [
  (text: string) => Buffer.from(text),
  (text: string) => Buffer.from(text, 'utf16le'),
  (text: string) => Buffer.from(text, 'utf16le').swap16(),
].flatMap((encode) => [encode, (text: string) => encode(`\uFEFF${text}`)]);

const refusal = (cause: string) => ({ ok: false, message: expect.stringContaining(cause) });

describe('decodeText', () => {
  it.each(ENCODERS)('reads encoding %# with any line ends', (encode) => {
    expect(decodeText(encode('café\r\nb\r\rc\n😀'), 'in')).toBe('café\nb\n\nc\n😀');
  });

  it('marks a stray byte instead of guessing its code page', () => {
    expect(decodeText(Buffer.from('caf\xe9$ ls\n', 'latin1'), 'in')).toBe('caf\uFFFD$ ls\n');
  });

  it.each([
    ['gzip', gzipSync('text')],
    ['binary', Buffer.from('\x7fELF\x02\x01\0\0\0')],
    ['UTF-32', Buffer.from([0xff, 0xfe, 0, 0, 65, 0, 0, 0])],
    ['cut off', Buffer.from('text', 'utf16le').subarray(0, 7)],
    ['neither UTF-8', Buffer.from('\xe4\xee\xec\xe5\xed', 'latin1')],
  ])('refuses with "%s"', (cause, bytes) => {
    expect(decodeText(bytes, 'in')).toMatchObject(refusal(cause));
  });
});

describe('readLines', () => {
  async function linesOf(chunks: Uint8Array[], limit = 100) {
    const lines = [];
    for await (const batch of readLines(Readable.from(chunks), limit)) lines.push(...batch);
    return lines;
  }

  it('gives the same lines for every encoding, line end and chunking', async () => {
    // U+0A0D and U+010A hold the bytes of CR and LF in UTF-16.
    const line = fc.string({ unit: fc.constantFrom('a', ' ', 'é', '😀', '\u0a0d', '\u010a') });
    const property = fc.asyncProperty(
      fc.array(line),
      fc.constantFrom(...ENCODERS),
      fc.constantFrom('\n', '\r\n', '\r'),
      fc.integer({ min: 1, max: 70 }),
      async (middle, encode, end, size) => {
        const texts = ['{"type": "Allocate"}', ...middle, 'z'];
        const bytes = encode(texts.join(end));
        const chunks = [];
        for (let at = 0; at < bytes.length; at += size) chunks.push(bytes.subarray(at, at + size));
        expect(await linesOf(chunks)).toEqual(texts.map((text, at) => ({ number: at + 1, text })));
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it('refuses a long or invalid line, and reads on', async () => {
    const chunks = ['1234\n123', '456', '7\n\xe9\nok\n'].map((text) => Buffer.from(text, 'latin1'));
    expect(await linesOf(chunks, 4)).toMatchObject([
      { number: 1, text: '1234' },
      { number: 2, refusal: { code: 'E2BIG' } },
      { number: 3, refusal: refusal('not valid UTF-8') },
      { number: 4, text: 'ok' },
    ]);
  });

  it.each(['\n', '\r'])('yields a line ending in %j while the pipe stays open', async (end) => {
    const pipe = new PassThrough();
    pipe.write(`a${end}`);
    const { value } = await readLines(pipe, 100)[Symbol.asyncIterator]().next();
    expect(value).toEqual([{ number: 1, text: 'a' }]);
    pipe.end();
  });

  it('reads inputs of no byte and of one', async () => {
    expect(await linesOf([])).toEqual([]);
    expect(await linesOf([Buffer.from('a')])).toEqual([{ number: 1, text: 'a' }]);
  });
});

describe('readYaml', () => {
  const parseYaml = (text: string, source: string) =>
    refusing(source, () => Promise.resolve(readYaml(text)));

  it('expands aliases and merges, and finds lines', async () => {
    const text = 'base: &base {a: 1, b: 2}\nlist:\n  - *base\n  - <<: *base\n    b: 3\n';
    const document = orThrow(await parseYaml(text, 'in'));
    expect(document.value).toMatchObject({
      list: [
        { a: 1, b: 2 },
        { a: 1, b: 3 },
      ],
    });
    expect(document.lineOf(['list', 1, 'b'])).toBe(5);
    expect(document.lineOf(['list', 1, 'absent'])).toBe(4);
  });

  const chain = (links: number, width: number) =>
    Array.from(
      { length: links },
      (_, n) => `k${n + 1}: &k${n + 1} [${`*k${n}, `.repeat(width)}]`,
    ).reduce((text, line) => `${text}\n${line}`, 'k0: &k0 x');

  it.each([
    ['in: line 2: "a" is given twice', 'a: 1\na: 2'],
    ['in: line 3: a second document', 'a: 1\n---\nb: 2'],
    ['in: line 2: this is not valid YAML', 'a:\n\tb: 1'],
    ['legacy encoding', 'reason: caf\uFFFD'],
    ['no complete anchor', '&a [*a]'],
    ['aliases expand', chain(9, 10)],
    ['nests deeper', chain(70, 1)],
    ['nests deeper', '['.repeat(100_000)],
    // The error on the first line shows that nothing was parsed before the refusal.
    ['limited to 1000000 tokens', `]\n[${'1,'.repeat(400_000)}]`],
    ['limited to 2 MiB', '#'.repeat(3_000_000)],
  ])('refuses with: %s', async (cause, text) => {
    expect(await parseYaml(text, 'in')).toMatchObject(refusal(cause));
  });
});
