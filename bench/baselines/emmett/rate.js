// Prints the commands a second of Emmett's handler, on streams that never pass 100 events.
import { CommandHandler } from '@event-driven-io/emmett';
import { getSQLiteEventStore, sqliteConnection } from '@event-driven-io/emmett-sqlite';

const [STREAMS, EVENTS] = [15, 100];

const fileName = process.argv[2];
const connection = sqliteConnection({ fileName });
const connectionOptions = { singleton: true, connection };
const store = getSQLiteEventStore({ fileName, connectionOptions });
const handle = CommandHandler({
  initialState: () => ({ pages: 0 }),
  evolve: (state, { data }) => ({ pages: state.pages + data.pages }),
});

async function fill(stream) {
  for (let index = 0; index < EVENTS; index++) {
    const data = { tenant: 'acme', allocation: `job-${index}`, pages: 512 };
    await handle(store, stream, () => ({ type: 'PagesAllocated', data }));
  }
}

await fill('warm-up');
const started = Date.now();
for (let stream = 0; stream < STREAMS; stream++) await fill(`host-${stream}`);
console.log((STREAMS * EVENTS * 1000) / (Date.now() - started));
