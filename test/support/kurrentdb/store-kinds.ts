import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { KurrentStandIn } from './stand-in.js';

export interface StoreKind {
  readonly name: string;
  /** The address of a store that is empty, and that no other test uses. */
  freshAddress(): Promise<string>;
}

const REAL_SERVER = process.env.DOMAINSET_TEST_KURRENTDB || undefined;

let folder: string | undefined;
let standIn: Promise<KurrentStandIn> | undefined;

afterAll(async () => {
  (await standIn)?.stop();
  if (folder !== undefined) rmSync(folder, { recursive: true, force: true });
});

export function freshStorePath(): string {
  folder ??= mkdtempSync(join(tmpdir(), 'domainset-stores-'));
  return join(mkdtempSync(join(folder, 'store-')), 'log.db');
}

async function freshServerAddress() {
  const server = REAL_SERVER ?? (await (standIn ??= KurrentStandIn.start())).address;
  const prefix = `test_${randomBytes(8).toString('hex')}`;
  return `${server}${server.includes('?') ? '&' : '?'}streamPrefix=${prefix}`;
}

/** For `describe.each(STORE_KINDS)('on $name', ({ freshAddress }) => …)`. Cleans up by itself. */
export const STORE_KINDS: readonly StoreKind[] = [
  { name: 'SQLite', freshAddress: async () => freshStorePath() },
  { name: REAL_SERVER ? 'KurrentDB' : 'the KurrentDB stand-in', freshAddress: freshServerAddress },
];
