const ITEMS_AT_ONCE = 64;

/** What `JSON.stringify` gives, in chunks, so that a long list is never one string. */
export function* jsonChunks(value: unknown): Generator<string> {
  if (Array.isArray(value) && value.length > ITEMS_AT_ONCE) {
    for (let at = 0; at < value.length; at += ITEMS_AT_ONCE) {
      const items = JSON.stringify(value.slice(at, at + ITEMS_AT_ONCE));
      yield (at === 0 ? '[' : ',') + items.slice(1, -1);
    }
    yield ']';
  } else if (hasLongList(value)) {
    let before = '{';
    for (const [key, field] of Object.entries(value)) {
      if (field === undefined) continue;
      yield `${before}${JSON.stringify(key)}:`;
      yield* jsonChunks(field);
      before = ',';
    }
    yield '}';
  } else yield JSON.stringify(value);
}

function hasLongList(value: unknown): value is object {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return false;
  return Object.values(value).some((field) => Array.isArray(field) && field.length > ITEMS_AT_ONCE);
}
