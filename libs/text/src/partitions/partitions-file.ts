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

export async function formatPartitions(fleet: DeclaredFleet): Promise<string> {
  return (await import('./write-yaml.js')).writePartitions(fleet);
}
