import { memoryHighFor } from './memory-high.js';

const MiB = 1024 * 1024;

test.each([
  [64, 0, 56],
  [64, 56, 60],
  [64, 62, 63],
  [49152, 1024, 49152 - 64],
])('a run of %i MiB that cannot give back %i is slowed from %i', (size, held, point) => {
  expect(memoryHighFor(size * MiB, held * MiB)).toBe(`${point * MiB}`);
});

test.each([
  [64, 63],
  [64, 65],
  [4, 0],
])('a run of %i MiB that cannot give back %i is not slowed', (size, held) => {
  expect(memoryHighFor(size * MiB, held * MiB)).toBe('max');
});
