// The far side of a Probe. It writes, one at a time, from each order until it is told to stop.
import { setTimeout } from 'node:timers/promises';
import { seconds } from '../support/measure.js';
import { Caller } from './caller.js';
import { ADMIN_TOKEN } from './service.js';
import { anyOf, write } from './write.js';

interface Order {
  readonly url: string;
  readonly hosts: readonly string[];
}

const PAUSE_MS = 20;

let current: Order | 'stop' = 'stop';

async function probe(order: Order): Promise<void> {
  const caller = new Caller(order.url, ADMIN_TOKEN);
  const took: number[] = [];
  do {
    took.push(await seconds(() => write(caller, anyOf(order.hosts))));
    await setTimeout(PAUSE_MS);
  } while (current === order);
  caller.close();
  process.send?.(took);
}

process.on('message', (order: Order | 'stop') => {
  current = order;
  if (order !== 'stop') void probe(order);
});
process.send?.('ready');
