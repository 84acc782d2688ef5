import { Random } from '../testing/random.js';
import { exactBytes, formatAtMost, formatBytes, normaliseAmount, toPages } from './amount.js';
import { formatIdList, parseIdList } from './id-list.js';
import { isPageSize } from './page-size.js';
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
    ['16PiB', 2 ** 42, 2 ** 42],
  ])('%s is %d pages, or %d rounded down', (amount, up, down) => {
    expect([toPages(amount, 4096), toPages(amount, 4096, 'down')]).toEqual([up, down]);
  });

  it.each([
    ['4096', 'EINVAL', 'ambiguous'],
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

it('reads and writes lists of ids', () => {
  expect(parseIdList('8, 2-3,0-2', 8)).toEqual([0, 1, 2, 3, 8]);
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
