export type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

export const SAVE_AS_UTF8 = 'Save it as UTF-8 text.';

/** What a decoder puts in place of bytes that it cannot read. */
export const UNREADABLE = '\uFFFD';

/** By byte-order mark, or else by whether zero bytes are at even or odd offsets, as in UTF-16. */
export function detectEncoding(start: Uint8Array): Encoding {
  if (start[0] === 0xff && start[1] === 0xfe) return 'utf-16le';
  if (start[0] === 0xfe && start[1] === 0xff) return 'utf-16be';
  const sample = start.subarray(0, 64);
  const units = Math.floor(sample.length / 2);
  let little = 0;
  let big = 0;
  for (let at = 0; at < units * 2; at += 2) {
    if (sample[at] !== 0 && sample[at + 1] === 0) little++;
    if (sample[at] === 0 && sample[at + 1] !== 0) big++;
  }
  if (little > units / 2) return 'utf-16le';
  return big > units / 2 ? 'utf-16be' : 'utf-8';
}

/** The decoder drops a leading byte-order mark, and gives undefined for invalid bytes. */
export function strictDecoder(encoding: Encoding): (bytes: Uint8Array) => string | undefined {
  const decoder = new TextDecoder(encoding, { fatal: true });
  return (bytes) => {
    try {
      return decoder.decode(bytes);
    } catch {
      return undefined;
    }
  };
}
