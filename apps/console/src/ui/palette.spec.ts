import { colourIndexOf, PALETTE } from './palette.js';

const names = (count: number) => Array.from({ length: count }, (_, index) => `tenant-${index}`);

it('gives tenants different colours for as long as there are any, then shares them evenly', () => {
  const indexes = new Map();
  const given = names(3 * PALETTE.length).map((name) => colourIndexOf(name, indexes));

  expect(new Set(given.slice(0, PALETTE.length)).size).toBe(PALETTE.length);
  expect(PALETTE.map((_, index) => given.filter((each) => each === index).length)).toEqual(
    PALETTE.map(() => 3),
  );
});

it("never changes a tenant's colour when others arrive", () => {
  const indexes = new Map();
  const first = names(5).map((name) => colourIndexOf(name, indexes));
  for (const name of names(50).reverse()) colourIndexOf(name, indexes);

  expect(names(5).map((name) => colourIndexOf(name, indexes))).toEqual(first);
});
