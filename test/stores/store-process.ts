// A process that uses a store. Usage: ACTION ADDRESS [COUNT]. It prints a line for each result.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import type { EventStore } from '../../libs/event-store/src/event-store.js';
import { openStore, openSqlite } from '../../libs/event-store/src/stores/index.js';

const [action = '', address = '', count = 'Infinity'] = process.argv.slice(2);

/** Appends three records after the stream's last, and prints their hash once acknowledged. */
async function appendNext(store: EventStore, body = '{}') {
  for (;;) {
    const from = ((await store.head('db1'))?.revision ?? -1) + 1;
    const hash = randomUUID();
    const fields = { stream: 'db1', type: 'Test', body, hash };
    const records = [0, 1, 2].map((at) => ({ ...fields, id: randomUUID(), revision: from + at }));
    if ((await store.append(records)) === 'appended') return console.log(hash);
  }
}

function report(error: Error) {
  console.log(`${error.name}: ${error.message}`);
}

async function pauseForParent() {
  console.log('paused');
  await once(process.stdin, 'data');
}

const ACTIONS: Record<string, (store: EventStore) => Promise<void>> = {
  async write(store) {
    for (let done = 0; done < Number(count); done++) await appendNext(store);
  },
  async burst(store) {
    const fields = { revision: 0, type: 'Test', body: 'x'.repeat(20_000), hash: '' };
    const appends = Array.from({ length: Number(count) }, (_, at) =>
      store.append([{ ...fields, id: randomUUID(), stream: `db${at}` }]),
    );
    await Promise.all(appends);
  },
  async 'write-until-refused'(store) {
    try {
      for (;;) await appendNext(store, 'x'.repeat(20_000));
    } catch (error) {
      report(error as Error);
    }
    await pauseForParent();
    await appendNext(store);
  },
  async 'close-while-following'(store) {
    const pages = store.follow(undefined, new AbortController().signal);
    const first = pages[Symbol.asyncIterator]().next();
    await pauseForParent();
    await store.close();
    await first;
  },
};

await pauseForParent();
// No file is read-only to root. The addon is loaded first, since its folder may be root's own.
if (process.env.STORE_PROCESS_UID !== undefined) {
  openSqlite(':memory:').close();
  process.setuid!(Number(process.env.STORE_PROCESS_UID));
}
const store = await openStore(address);
await ACTIONS[action]!(store).catch(report);
await store.close();
process.stdin.destroy();
