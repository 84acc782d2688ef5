/** Whether a global pattern matches more than `most` times. It looks no further than it must. */
export function occursOver(text: string, pattern: RegExp, most: number): boolean {
  const matches = text.matchAll(pattern);
  for (let count = 0; count <= most; count++) if (matches.next().done) return false;
  return true;
}
