import { formatBytes, orThrow, type Refusal } from '@domainset/domain';
import { decodeText } from './decode-text.js';
import { pastedLines } from './paste.js';
import { fail, refusing } from './refusals.js';

export interface PasteLimit {
  /** With its article: "a topology". */
  readonly what: string;
  readonly bytes: number;
}

const MAX_LINES = 500_000;

/** Hands `read` the lines of a file as people save or paste it. `source` names it in refusals. */
export async function readPaste<Value>(
  bytes: Uint8Array,
  source: string,
  limit: PasteLimit,
  read: (lines: string[]) => Value | Promise<Value>,
): Promise<Value | Refusal> {
  const tooLarge = (most: string): never =>
    fail(`${limit.what} is limited to ${most}. Is this the right file?`, undefined, 'E2BIG');
  return refusing(source, async () => {
    if (bytes.length > limit.bytes) tooLarge(formatBytes(limit.bytes));
    const text = orThrow(decodeText(bytes));
    if (text.split('\n', MAX_LINES + 1).length > MAX_LINES) tooLarge(`${MAX_LINES} lines`);
    return read(pastedLines(text));
  });
}
