import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export interface StoreKind {
  readonly name: string;
  /** The address of a store that is empty, and that no other test uses. */
  freshAddress(): Promise<string>;
}

let folder: string | undefined;

afterAll(() => {
  if (folder !== undefined) rmSync(folder, { recursive: true, force: true });
});

export function freshStorePath(): string {
  folder ??= mkdtempSync(join(tmpdir(), 'domainset-stores-'));
  return join(mkdtempSync(join(folder, 'store-')), 'log.db');
}

/** For `describe.each(STORE_KINDS)('on $name', ({ freshAddress }) => …)`. Cleans up by itself. */
export const STORE_KINDS: readonly StoreKind[] = [
  { name: 'SQLite', freshAddress: async () => freshStorePath() },
];
