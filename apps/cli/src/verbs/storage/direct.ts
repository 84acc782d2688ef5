import type { Storage } from '@domainset/application';
import { UsageError } from '../../exit.js';
import type { Session } from '../../session.js';

/** For verbs that open the store directly, and must not silently ignore --server. */
export function refuseServer({ options }: Session, verb: string): void {
  if (options.server === undefined) return;
  throw new UsageError(
    `${verb} works on the store itself, and not through a service. Give --store in ` +
      'place of --server or DOMAINSET_SERVER.',
  );
}

export async function withStorage<Value>(
  { options: { store, cache } }: Session,
  work: (storage: Storage) => Promise<Value>,
): Promise<Value> {
  const { openStorage } = await import('@domainset/application');
  const storage = await openStorage({ store, cache, create: false });
  try {
    return await work(storage);
  } finally {
    storage.cache.close();
    await storage.store.close();
  }
}
