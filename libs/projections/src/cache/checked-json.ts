import { crc32 } from 'node:zlib';

/** JSON with a checksum, since SQLite does not notice a changed byte inside a value. */
export interface CheckedJson {
  readonly json: string;
  readonly checksum: number;
}

export function toCheckedJson(value: object): CheckedJson {
  const json = JSON.stringify(value);
  return { json, checksum: crc32(json) };
}

/** Undefined if the text is not what was stored. */
export function fromCheckedJson({ json, checksum }: CheckedJson): unknown {
  return typeof json === 'string' && crc32(json) === checksum ? JSON.parse(json) : undefined;
}
