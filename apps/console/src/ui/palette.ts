/** Light enough for dark labels, and dark enough for both themes. Neighbours differ most. */
// prettier-ignore
export const PALETTE = [
  '#e3d06c', '#8fd8ee', '#e8948a', '#b39cf2', '#b9ad99',
  '#6ea8f5', '#f2b06e', '#a5c966', '#52c4b3', '#ee93c3',
] as const;

/** For memory that belongs to no single tenant. */
export const NEUTRAL = '#8f9aad';

/** Indexes into the palette, by the hash of a tenant's name. */
export type ColourIndexes = Map<number, number>;

/** Starts at the colour that the name hashes to, and takes the first of the least used colours. */
export function colourIndexOf(name: string, indexes: ColourIndexes): number {
  const key = hashOf(name);
  const known = indexes.get(key);
  if (known !== undefined) return known;
  const uses = PALETTE.map(() => 0);
  for (const index of indexes.values()) uses[index] = (uses[index] ?? 0) + 1;
  const fewest = Math.min(...uses);
  let index = key % PALETTE.length;
  while (uses[index] !== fewest) index = (index + 1) % PALETTE.length;
  indexes.set(key, index);
  return index;
}

/** FNV-1a. */
function hashOf(name: string): number {
  let hash = 0x811c9dc5;
  for (const character of name) hash = Math.imul(hash ^ character.charCodeAt(0), 0x01000193);
  return hash >>> 0;
}
