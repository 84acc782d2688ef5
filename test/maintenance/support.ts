import { Readable } from 'node:stream';
import { restoreBackup, type RestoreOptions, writeBackup } from '@domainset/application';
import { type EventStore, openStore } from '@domainset/event-store';

export async function backupOf(store: EventStore) {
  let text = '';
  await writeBackup(store, async (piece) => void (text += piece));
  return text;
}

export async function backupAt(address: string) {
  const store = await openStore(address, { create: false });
  return backupOf(store).finally(() => store.close());
}

export function restore(content: string | Buffer, store: string, options?: RestoreOptions) {
  return restoreBackup(Readable.from([Buffer.from(content)]), { store, ...options });
}
