import type { Storage } from '@domainset/application';
import { UsageError } from '../../exit.js';
import type { Session } from '../../session.js';

/** These verbs work on the store itself, and must not quietly pick a local one over a service's. */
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
