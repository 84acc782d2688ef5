import { PALETTE, placeOf } from './palette.js';

const names = (count: number) => Array.from({ length: count }, (_, index) => `tenant-${index}`);

it('gives tenants different colours for as long as there are any, then shares them evenly', () => {
  const places = new Map();
  const given = names(3 * PALETTE.length).map((name) => placeOf(name, places));

  expect(new Set(given.slice(0, PALETTE.length)).size).toBe(PALETTE.length);
  expect(PALETTE.map((_, place) => given.filter((each) => each === place).length)).toEqual(
    PALETTE.map(() => 3),
  );
});

it("never changes a tenant's colour when others arrive", () => {
  const places = new Map();
  const first = names(5).map((name) => placeOf(name, places));
  for (const name of names(50).reverse()) placeOf(name, places);

  expect(names(5).map((name) => placeOf(name, places))).toEqual(first);
});
