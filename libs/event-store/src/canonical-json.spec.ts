import canonicalize from 'canonicalize';
import fc from 'fast-check';
import { canonicalJson } from './canonical-json.js';

it('agrees with another implementation of RFC 8785', () => {
  const key = fc.constantFrom('', '0', '2', '10', '1023', 'B', 'a', 'ab', 'é', '😀', '\uffee');
  const { record } = fc.letrec((tie) => ({
    record: fc.dictionary(key, tie('value'), { maxKeys: 3 }),
    value: fc.oneof(
      { maxDepth: 3 },
      fc.jsonValue({ maxDepth: 0, stringUnit: 'binary' }),
      fc.array(tie('value'), { maxLength: 2 }),
      tie('record'),
    ),
  }));
  const values = fc.sample(record, { seed: 1, numRuns: 2000 });
  for (const value of values) expect(canonicalJson(value)).toBe(canonicalize(value));
});

it('puts domain 10 before domain 2, although an object lists them the other way', () => {
  expect(canonicalJson({ placement: { 2: 1, 10: 1 } })).toBe('{"placement":{"10":1,"2":1}}');
});

it('leaves out a field that is undefined', () => {
  expect(canonicalJson({ a: undefined, b: 1 })).toBe('{"b":1}');
  expect(canonicalJson({ b: 1, a: undefined })).toBe('{"b":1}');
});
