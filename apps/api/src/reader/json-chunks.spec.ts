import fc from 'fast-check';
import { jsonChunks } from './json-chunks.js';

it('gives what JSON.stringify does, and never a long list in one chunk', () => {
  const item = fc.option(fc.jsonValue({ maxDepth: 1 }), { nil: undefined });
  const list = fc.array(item, { maxLength: 200, size: 'max' });
  const answer = fc.oneof(list, fc.dictionary(fc.string(), fc.oneof(list, item), { maxKeys: 3 }));
  fc.assert(
    fc.property(answer, (value) => [...jsonChunks(value)].join('') === JSON.stringify(value)),
    { seed: 1, numRuns: 60 },
  );
  const lengths = [...jsonChunks({ items: Array(10_000).fill(0) })].map(({ length }) => length);
  expect(Math.max(...lengths)).toBeLessThan(200);
});
