import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import {
  type Answer,
  type Caller,
  Dispatcher,
  type Environment,
  openStorage,
  startApplication,
} from '@domainset/application';
import { scratchFolder } from './cli.js';

export const START = Date.parse('2026-03-01T00:00:00Z');

const opened: (() => Promise<void>)[] = [];

afterAll(() => Promise.all(opened.map((close) => close())));

/** The real handlers in this process, on a real store, with a clock that the test moves. */
export async function openLedger(address = join(scratchFolder(), 'log.db'), cache?: string) {
  const clock = { now: START };
  const environment: Environment = { now: () => clock.now, newId: randomUUID };
  cache ??= join(scratchFolder(), 'log.cache');
  const storage = await openStorage({ store: address, cache, environment });
  const application = await startApplication(storage);
  let closing: Promise<void> | undefined;
  const close = () => (closing ??= application.close());
  opened.push(close);

  const as = (caller: Caller) => application.get(Dispatcher).serviceFor(caller);
  const service = as({ role: 'admin', actor: 'operator' });
  const run = async (commands: readonly unknown[]): Promise<Answer[]> => {
    for await (const answers of service.batch([commands])) return [...answers];
    return [];
  };
  return {
    ...service,
    address,
    cache,
    clock,
    environment,
    store: storage.store,
    application,
    as,
    run,
    close,
  };
}

export type Ledger = Awaited<ReturnType<typeof openLedger>>;
