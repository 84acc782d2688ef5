import { isRefusal, type Refusal } from '@domainset/domain';
import { decodeText } from '../files/decode-text.js';
import { refusing } from '../files/refusals.js';
import type { DeclaredFleet, PartitionsFile } from './declaration.js';

/** `source` names the input in refusals. */
export async function parsePartitions(
  bytes: Uint8Array,
  source: string,
): Promise<PartitionsFile | Refusal> {
  const text = decodeText(bytes, source);
  if (isRefusal(text)) return text;
  return refusing(source, async () =>
    (await import('./read-yaml.js')).readPartitions(text, source),
  );
}

/** Reading strips these from pasted text, so in a workload's name they are written escaped. */
const INVISIBLE = /(?![ \n])[\p{Cc}\p{Cf}\p{Z}]/gu;

export async function formatPartitions(
  fleet: DeclaredFleet,
  { json = false } = {},
): Promise<string> {
  // The reader takes null for a forgotten value, so "none" is written instead.
  const text = json
    ? `${JSON.stringify(fleet, (_, value: unknown) => (value === null ? 'none' : value))}\n`
    : (await import('./write-yaml.js')).writePartitions(fleet);
  return text.replace(INVISIBLE, (found) =>
    found.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`),
  );
}
