import { type Amount, isRefusal, type Refusal } from '@domainset/domain';
import { decodeText } from '../text/decode-text.js';
import { refusing } from '../text/refusals.js';
import type { DeclarationPath, DeclaredFleet, DeclaredHost } from './declaration.js';

/** A host as a file has it, which may leave its domains to a topology file. */
export interface WrittenHost extends DeclaredHost {
  readonly from?: string;
  /** For each domain that has no watermark of its own. */
  readonly minFree?: Amount;
}

export interface PartitionsFile {
  readonly hosts: ReadonlyMap<string, WrittenHost>;
  /** Puts the file and line of a path, or of the nearest thing above it, before a refusal. */
  readonly locate: (refusal: Refusal, path: DeclarationPath) => Refusal;
}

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
