import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Caller } from '../fleet/caller.js';
import { inTurns, seconds } from '../support/measure.js';

/** How long a bare server that holds an answer ready takes to send it as JSON over loopback. */
export async function secondsToSend(answer: unknown): Promise<number> {
  const server = createServer((_, response) => response.end(JSON.stringify(answer)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const caller = new Caller(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  const { sending } = await inTurns(5, { sending: () => seconds(() => caller.discard('/')) });
  caller.close();
  server.close();
  return sending;
}
