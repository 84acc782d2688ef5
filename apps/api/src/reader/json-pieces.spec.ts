import fc from 'fast-check';
import { jsonPieces } from './json-pieces.js';

it('gives what JSON.stringify does, and never a long list in one piece', () => {
  const item = fc.option(fc.jsonValue({ maxDepth: 1 }), { nil: undefined });
  const list = fc.array(item, { maxLength: 200, size: 'max' });
  const answer = fc.oneof(list, fc.dictionary(fc.string(), fc.oneof(list, item), { maxKeys: 3 }));
  fc.assert(
    fc.property(answer, (value) => [...jsonPieces(value)].join('') === JSON.stringify(value)),
    { seed: 1, numRuns: 60 },
  );
  const lengths = [...jsonPieces({ items: Array(10_000).fill(0) })].map(({ length }) => length);
  expect(Math.max(...lengths)).toBeLessThan(200);
});
