import { existsSync } from 'node:fs';
import { RefusalError } from '@domainset/domain';
import type { EventStore } from '../event-store.js';
import { isMistypedServerAddress, isServerAddress, schemeOf } from './address.js';
import { loadDriver } from './sqlite/driver.js';
import { SqliteStore } from './sqlite/sqlite-store.js';

export interface OpenOptions {
  /** If false, a missing file reads as an empty log, and nothing is created. The default is true. */
  readonly create?: boolean;
  /** Whether a file is worked on by a thread of its own. The default is false. */
  readonly thread?: boolean;
}

/** Opens the store at a file path, or at a kurrentdb:// or esdb:// address. */
export async function openStore(address: string, options: OpenOptions = {}): Promise<EventStore> {
  // A server's projections are kept in SQLite too.
  loadDriver();
  if (isServerAddress(address)) {
    const { KurrentStore } = await import('./kurrentdb/kurrent-store.js');
    return new KurrentStore(address);
  }
  const fault = faultOfPath(address);
  if (fault !== undefined) {
    throw new RefusalError(
      'EINVAL',
      `A store's address ${fault}. Give a file path, or a kurrentdb:// or esdb:// address.`,
    );
  }
  return SqliteStore.open(address, options.create ?? true, options.thread ?? false);
}

function faultOfPath(address: string): string | undefined {
  const scheme = schemeOf(address);
  if (scheme !== undefined) return `cannot start with ${scheme}://`;
  if (address.trim() === '') return 'is empty';
  const isMistyped = isMistypedServerAddress(address) && !existsSync(address);
  return isMistyped ? 'looks like a mistyped address of a server' : undefined;
}
