import { Random } from '../testing/random.js';
import { exactBytes, formatAtMost, formatBytes, normaliseAmount, toPages } from './amount.js';
import { formatIdList, parseIdList } from './id-list.js';
import { isPageSize } from './page-size.js';
import { normalisePortion, portionToPages } from './portion.js';
import { didYouMean, isName, quote } from './text.js';

describe('amounts', () => {
  it.each([
    ['512pages', 512, 512],
    ['1 Page', 1, 1],
    ['4GiB', 2 ** 20, 2 ** 20],
    ['4Gi', 2 ** 20, 2 ** 20],
    ['1.5\u00a0G', 393_216, 393_216],
    ['2048mb', 2 ** 19, 2 ** 19],
    ['4097 bytes', 2, 1],
    ['1P', 2 ** 38, 2 ** 38],
    ['4.00000000000000000001K', 2, 1],
    ['0B', 0, 0],
    ['1,073,741,824 B', 2 ** 18, 2 ** 18],
    ['1.073.741.824 bytes', 2 ** 18, 2 ** 18],
    ["1'048'576 kB", 2 ** 18, 2 ** 18],
    ['1,024 MB', 2 ** 18, 2 ** 18],
    ['1\u202f024 GiB', 2 ** 28, 2 ** 28],
    ['1_024G', 2 ** 28, 2 ** 28],
    ['1,024.5 GiB', 2 ** 28 + 2 ** 17, 2 ** 28 + 2 ** 17],
    ['1.024 MiB', 263, 262],
    ['262,144 pages', 2 ** 18, 2 ** 18],
    ['.5G', 2 ** 17, 2 ** 17],
    ['1 Gigabyte', 2 ** 18, 2 ** 18],
    ['1024 mebibytes', 2 ** 18, 2 ** 18],
    ['2 gigs', 2 ** 19, 2 ** 19],
    ['4 KBytes', 1, 1],
    ['16PiB', 2 ** 42, 2 ** 42],
  ])('%s is %d pages, or %d rounded down', (amount, up, down) => {
    expect([toPages(amount, 4096), toPages(amount, 4096, 'down')]).toEqual([up, down]);
  });

  it.each([
    ['48', 'EINVAL', 'ambiguous. Write 48GiB or 48MiB.'],
    ['16,384', 'EINVAL', 'Write 16384MiB (16 GiB) or 16384KiB (16 MiB).'],
    ['33554432', 'EINVAL', 'Write 33554432KiB (32 GiB) or 33554432B (32 MiB).'],
    ['17179869184', 'EINVAL', 'Write 17179869184B (16 GiB).'],
    ['1,500 GB', 'EINVAL', 'Write 1500GiB or 1.500GiB.'],
    ['1,500 gigabytes', 'EINVAL', 'two readings'],
    ['0,500M', 'EINVAL', 'decimals'],
    ['1,0240M', 'EINVAL', 'between thousands'],
    ['1,024 000K', 'EINVAL', 'not an amount'],
    ['2 4G', 'EINVAL', 'not an amount'],
    ['4 gigabits', 'EINVAL', 'not an amount'],
    ['50%', 'EINVAL', 'not evident of what'],
    ['1,5G', 'EINVAL', 'decimals'],
    ['1.5pages', 'EINVAL', 'whole number'],
    ['-1G', 'EINVAL', 'not an amount'],
    ['1e3M', 'EINVAL', 'not an amount'],
    ['', 'EINVAL', 'not an amount'],
    [`${2 ** 42 + 1}pages`, 'E2BIG', '2^42'],
  ])('refuses %j', (amount, code, words) => {
    expect(toPages(amount, 4096)).toMatchObject({ code, message: expect.stringContaining(words) });
  });

  it.each([
    ['4GiB', ['4g', '4096 MB', '4.0Gi', '4294967296b']],
    ['1536MiB', ['1.5G']],
    ['1.1GiB', ['1.1g', '01.10 GB', '1.1GiB']],
    ['2pages', ['2.0 PAGE']],
  ])('spells %s one way', (normal, spellings) => {
    expect(spellings.map(normaliseAmount)).toEqual(spellings.map(() => normal));
  });

  it('prints amounts that read back as no more, or exactly', () => {
    const random = new Random(1);
    for (let round = 0; round < 2000; round++) {
      const pageSize = 2 ** random.between(9, 34);
      const pages = random.between(1, 2 ** random.between(0, 42));
      const printed = toPages(formatAtMost(pages, pageSize), pageSize);
      expect(printed).toBeLessThanOrEqual(pages);
      expect(printed).toBeGreaterThanOrEqual(pages * 0.99);
      expect(toPages(exactBytes(pages * pageSize), pageSize)).toBe(pages);
    }
    expect([0, 1536, 2 ** 36].map((bytes) => formatBytes(bytes))).toEqual([
      '0 B',
      '1.5 KiB',
      '64 GiB',
    ]);
  });
});

describe('portions', () => {
  it.each([
    ['50%', '50%', 500],
    [' 012.50 %', '12.5%', 125],
    ['.1%', '0.1%', 1],
    ['100%', '100%', 1001],
    ['4097 b', '4097B', 2],
  ])('%j is %s, and of 1,001 pages %d', (portion, normal, pages) => {
    expect([normalisePortion(portion), portionToPages(portion, 4096, 1001)]).toEqual([
      normal,
      pages,
    ]);
  });

  it.each(['100.1%', '-5%', '%', '12,5%', '5G%'])('refuses %j', (portion) => {
    expect(portionToPages(portion, 4096, 9)).toMatchObject({
      message: expect.stringMatching(/0% to/),
    });
  });
});

it('reads and writes lists of ids', () => {
  expect(parseIdList('8, 2-3,0-2', 8)).toEqual([0, 1, 2, 3, 8]);
  expect(parseIdList('0 - 4,^2; 6 8', 8)).toEqual([0, 1, 3, 4, 6, 8]);
  expect(parseIdList(' ', 8)).toEqual([]);
  expect(parseIdList('9', 8)).toMatchObject({ code: 'EINVAL' });
  expect(formatIdList([0, 1, 2, 3, 8, 10, 11])).toBe('0-3,8,10-11');
});

it('takes powers of two within the limits as page sizes', () => {
  const sizes = [0, 256, 512, 4095, 4096, 2 ** 34 - 1, 2 ** 34, 2 ** 35, NaN];
  expect(sizes.filter(isPageSize)).toEqual([512, 4096, 2 ** 34]);
});

it('tells names from other text, and echoes text safely', () => {
  expect(['a', '0.b_c-D', 'x'.repeat(63)].every(isName)).toBe(true);
  expect(['', '-a', '__proto__', 'a b', 'é', 'a\n', 'x'.repeat(64), 7].filter(isName)).toEqual([]);
  expect(quote('a\u001b[2J')).toBe('"a\\u001b[2J"');
  expect(quote('x'.repeat(999))).toHaveLength(83);
  expect(didYouMean('acne', ['globex', 'acme'])).toBe(' Did you mean "acme"?');
  expect(didYouMean('zz', ['a1'])).toBe('');
});
