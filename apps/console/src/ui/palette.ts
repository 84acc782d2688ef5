/** Light enough for dark labels, and dark enough for both themes. Neighbours differ most. */
// prettier-ignore
export const PALETTE = [
  '#e3d06c', '#8fd8ee', '#e8948a', '#b39cf2', '#b9ad99',
  '#6ea8f5', '#f2b06e', '#a5c966', '#52c4b3', '#ee93c3',
] as const;

/** For memory that belongs to no single tenant. */
export const NEUTRAL = '#8f9aad';

/** Indexes into the palette, by the hash of a tenant's name. */
export type Places = Map<number, number>;

/** Starts at the colour that the name hashes to, and takes the first of the least used colours. */
export function placeOf(name: string, places: Places): number {
  const key = hashOf(name);
  const known = places.get(key);
  if (known !== undefined) return known;
  const uses = PALETTE.map(() => 0);
  for (const place of places.values()) uses[place] = (uses[place] ?? 0) + 1;
  const fewest = Math.min(...uses);
  let place = key % PALETTE.length;
  while (uses[place] !== fewest) place = (place + 1) % PALETTE.length;
  places.set(key, place);
  return place;
}

/** FNV-1a. */
function hashOf(name: string): number {
  let hash = 0x811c9dc5;
  for (const character of name) hash = Math.imul(hash ^ character.charCodeAt(0), 0x01000193);
  return hash >>> 0;
}
