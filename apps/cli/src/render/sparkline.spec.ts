import { stripVTControlCharacters } from 'node:util';
import { peaksOf, sparkline } from './sparkline.js';

it('draws anything above zero, and fills a cell at the top', () => {
  expect(stripVTControlCharacters(sparkline([0, 1, 400, 800], 800))).toBe('·▁▄█');
});

it('keeps a spike wherever it falls, and stretches nothing', () => {
  for (let at = 0; at < 200; at++) {
    const values = Array.from({ length: 200 }, (_, index) => (index === at ? 9 : 1));
    expect(peaksOf(values, 48).toSorted()).toEqual([...Array<number>(47).fill(1), 9]);
  }
  expect(peaksOf([1, 2], 48)).toEqual([1, 2]);
});
