/** For memory that belongs to no single tenant. */
export const NEUTRAL = '#8f9aad';

const HUES = 12;
/** Light enough for dark labels, and dark enough for both themes. */
const SHADES = ['0.74 0.13', '0.86 0.09'];

/** It follows from the name alone, so a tenant has one colour for everyone. Two may share theirs. */
export function colourOf(tenant: string | undefined): string {
  if (tenant === undefined) return NEUTRAL;
  const index = hashOf(tenant) % (HUES * SHADES.length);
  return `oklch(${SHADES[Math.floor(index / HUES)]} ${(index % HUES) * (360 / HUES)})`;
}

/** FNV-1a. Its low bits are weak, so they are dropped. */
function hashOf(name: string): number {
  let hash = 0x811c9dc5;
  for (const character of name) hash = Math.imul(hash ^ character.charCodeAt(0), 0x01000193);
  return hash >>> 4;
}
