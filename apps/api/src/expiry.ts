import { setTimeout } from 'node:timers/promises';
import type { INestApplicationContext } from '@nestjs/common';
import { Dispatcher, type Environment, ENVIRONMENT } from '@domainset/application';
import { orThrow } from '@domainset/domain';
import { Log } from './observe/log.js';
import { Reader } from './reader/reader.js';

/** No lease is shorter than this, so every lease is noticed before it is due. */
const POLL_MS = 1_000;

/**
 * Expires leases and queued requests on hosts that nobody is writing to. Deadlines come from the
 * fleet's views, so no idle host is loaded. Instances may race: the loser finds nothing to expire.
 * Returns a function that stops the loop.
 */
export function expireOnTime(app: INestApplicationContext): () => Promise<void> {
  const [reader, { logger }] = [app.get(Reader), app.get(Log)];
  const environment = app.get<Environment>(ENVIRONMENT);
  const service = app.get(Dispatcher).serviceFor({ role: 'admin', actor: 'domainset' });
  const stop = new AbortController();

  /** Returns the milliseconds until the next check. */
  async function endWhatIsDue(): Promise<number> {
    let next = environment.now() + POLL_MS;
    const due: string[] = [];
    for (const { host, time } of await reader.thread.call('deadlines', next)) {
      if (time <= environment.now()) due.push(host);
      else next = Math.min(next, time);
    }
    const answers = await Promise.all(due.map((host) => service.execute({ type: 'Expire', host })));
    for (const answer of answers) orThrow(answer);
    // The hosts that were due have a new first deadline, which may be soon.
    return Math.max(1, Math.min(next - environment.now(), due.length > 0 ? POLL_MS / 10 : POLL_MS));
  }

  async function run(): Promise<void> {
    let isFailing = false;
    while (!stop.signal.aborted) {
      let wait = POLL_MS;
      try {
        wait = await endWhatIsDue();
        isFailing = false;
      } catch (error) {
        if (!isFailing)
          logger.warn({ err: error }, 'Overdue leases cannot be ended. Trying again each second.');
        isFailing = true;
      }
      await setTimeout(wait, undefined, { signal: stop.signal }).catch(() => undefined);
    }
  }

  const running = run();
  return () => {
    stop.abort();
    return running;
  };
}
