import { hash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import envPaths from 'env-paths';
import { type EventStore, isServerAddress, openStore } from '@domainset/event-store';
import { Cache, IN_MEMORY } from '@domainset/projections';
import { type Environment, SYSTEM_ENVIRONMENT } from './environment.js';

export interface StorageOptions {
  /** A file path, or a kurrentdb:// or esdb:// address. The default is in the user's data folder. */
  readonly store?: string;
  /** The file for projections and snapshots. The default is beside a store file. */
  readonly cache?: string;
  /** With false, a store file that does not exist reads as empty and is not made. */
  readonly create?: boolean;
  readonly environment?: Environment;
}

export interface Storage {
  readonly store: EventStore;
  readonly cache: Cache;
  readonly environment: Environment;
}

const FOLDERS = envPaths('domainset', { suffix: '' });

export function defaultStorePath(): string {
  return join(FOLDERS.data, 'log.db');
}

export async function openStorage(options: StorageOptions = {}): Promise<Storage> {
  const { store: address = defaultStorePath(), create, environment = SYSTEM_ENVIRONMENT } = options;
  const store = await openStore(address, { create });
  return { store, cache: new Cache(options.cache ?? cachePathFor(address, store)), environment };
}

function cachePathFor(address: string, { label }: EventStore): string {
  if (isServerAddress(address)) {
    return join(FOLDERS.cache, `${hash('sha256', label).slice(0, 16)}.cache`);
  }
  return existsSync(address) ? `${address}.cache` : IN_MEMORY;
}
