import fc from 'fast-check';
import { RefusalError } from '@domainset/domain';
import { encodeFrame, FrameReader, LARGEST_MESSAGE_BYTES } from './frames.js';

const SEEDED = { seed: 28, numRuns: 500 };
const frame = fc.record({
  connection: fc.constantFrom(1, 2),
  stream: fc.nat(),
  type: fc.constantFrom(1, 2),
  body: fc.oneof(fc.nat(20), fc.nat(10_000)).map((length) => Buffer.alloc(length, `${length}`)),
});
const cuts = fc.array(fc.nat(5_000));

function readIn(bytes: Buffer, sizes: number[]) {
  const reader = new FrameReader();
  let at = 0;
  return [...sizes, Infinity].flatMap((size) => reader.read(bytes.subarray(at, (at += size))));
}

it('reads what was written, wherever the bytes are cut', () => {
  fc.assert(
    fc.property(fc.array(frame), cuts, (frames, sizes) => {
      const text = (all) =>
        JSON.stringify(
          all.map((each) => [each.connection, each.stream, each.type, `${each.body}`]),
        );
      expect(text(readIn(Buffer.concat(frames.map(encodeFrame)), sizes))).toBe(text(frames));
    }),
    SEEDED,
  );
});

it('reads damaged bytes as messages within the limit, or refuses them', () => {
  const damage = fc.array(fc.tuple(fc.nat(60), fc.nat(255)), { minLength: 1 });
  fc.assert(
    fc.property(fc.array(frame, { minLength: 1 }), damage, cuts, (frames, changes, sizes) => {
      const bytes = Buffer.concat(frames.map(encodeFrame));
      for (const [at, value] of changes) bytes[at] = value;
      try {
        return readIn(bytes, sizes).every(({ body }) => body.length < bytes.length);
      } catch (error) {
        return error instanceof RefusalError;
      }
    }),
    SEEDED,
  );
});

it('takes the largest message, and refuses a larger one from its header alone', () => {
  const of = (length: number) =>
    encodeFrame({ connection: 1, stream: 1, type: 1, body: Buffer.alloc(length) });
  expect(new FrameReader().read(of(LARGEST_MESSAGE_BYTES))).toHaveLength(1);
  expect(() => new FrameReader().read(of(LARGEST_MESSAGE_BYTES + 1).subarray(0, 4_104))).toThrow(
    /the limit is 4194304/,
  );
});
