import { hash } from 'node:crypto';
import { statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import envPaths from 'env-paths';
import { RefusalError } from '@domainset/domain';
import { type EventStore, isServerAddress, openStore } from '@domainset/event-store';
import { Cache, TEMPORARY } from '@domainset/projections';
import { type Environment, SYSTEM_ENVIRONMENT } from './environment.js';

export interface StorageOptions {
  /** A file path, or a kurrentdb:// or esdb:// address. The default is in the user's data folder. */
  readonly store?: string;
  /** The file for projections and snapshots. The default is beside a store file. */
  readonly cache?: string;
  /** With false, a store file that does not exist reads as empty and is not made. */
  readonly create?: boolean;
  /** For a service: a store file gets its own thread, and this thread does not write the cache. */
  readonly thread?: boolean;
  readonly environment?: Environment;
}

export interface Storage {
  readonly store: EventStore;
  readonly cache: Cache;
  readonly environment: Environment;
  /** The options with which another thread opens the same store and cache. */
  readonly place?: Pick<StorageOptions, 'store' | 'cache'>;
}

const FOLDERS = envPaths('domainset', { suffix: '' });

/** Where the default store and the agent's spool are. */
export function dataFolder(): string {
  const named = process.env['DOMAINSET_DATA'];
  return named?.length ? named : FOLDERS.data;
}

export function defaultStorePath(): string {
  return join(dataFolder(), 'log.db');
}

export async function openStorage(options: StorageOptions = {}): Promise<Storage> {
  const { store: address = defaultStorePath(), environment = SYSTEM_ENVIRONMENT } = options;
  if (options.cache !== undefined && shareAFile(resolve(options.cache), resolve(address))) {
    const message = `${options.cache} cannot be both the store and its cache. Name another cache file.`;
    throw new RefusalError('EINVAL', message);
  }
  const store = await openStore(address, options);
  const cache = cacheFor(address, store, options.cache);
  if (options.thread) cache.delegateWrites();
  return { store, cache, environment, place: { store: address, cache: options.cache } };
}

/** SQLite keeps three more files beside a database, and deletes them as it sees fit. */
function shareAFile(a: string, b: string): boolean {
  return ['', '-wal', '-shm', '-journal'].some((end) => a + end === b || b + end === a);
}

function cacheFor(address: string, { label }: EventStore, path: string | undefined): Cache {
  const open = (usual: string, fileMode?: number): Cache =>
    new Cache(path ?? usual, fileMode, resolve(path ?? usual) === resolve(usual));
  if (isServerAddress(address)) {
    return open(join(FOLDERS.cache, `${hash('sha256', label).slice(0, 16)}.cache`));
  }
  const file = statSync(address, { throwIfNoEntry: false });
  if (!file) return new Cache(path ?? TEMPORARY);
  // The cache holds the same data as the store, so it gets the same permissions.
  return open(`${address}.cache`, (file.mode & 0o666) | 0o600);
}
