import fc from 'fast-check';
import { pathOfName, textOfName } from './kernel-names.js';

it.each([
  ['636166c3a9', 'café'],
  ['636166e9', 'caf\ufffde9'],
  ['d0bed0', 'о\ufffdd0'],
  ['efbfbd6539', '\ufffdef\ufffdbf\ufffdbde9'],
])('the bytes %s are the name %s', (hex, name) => {
  expect(textOfName(Buffer.from(hex, 'hex'))).toBe(name);
});

it('any name is well-formed text that gives its bytes back', () => {
  const piece = fc.oneof(
    fc.uint8Array({ maxLength: 4 }),
    fc.constantFrom('\ufffd', 'e9', '\\xff', '😀').map((text) => Buffer.from(text)),
  );
  const property = fc.property(fc.array(piece), (pieces) => {
    const bytes = Buffer.concat(pieces);
    const text = textOfName(bytes);
    expect(text).not.toMatch(/\p{Surrogate}/u);
    expect(Buffer.from(pathOfName(text)).toString('hex')).toBe(bytes.toString('hex'));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
