import { randomUUID } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import type { Success } from '@domainset/domain';
import { seconds } from '../support/measure.js';
import type { Caller } from './caller.js';

const PAUSE_MS = 20;

/** Writes as hooks do: one at a time, with a `requestId`, on hosts that are mostly not in memory. */
export class Probe {
  constructor(
    private readonly caller: Caller,
    private readonly hosts: readonly string[],
  ) {}

  anyHost(): string {
    return this.hosts[Math.floor(Math.random() * this.hosts.length)] ?? '';
  }

  async write(host = this.anyHost()): Promise<Success> {
    const request = { host, tenant: 'tenant-1', size: '1MiB', requestId: randomUUID() };
    const sent = await this.caller.send('/v1/commands', { type: 'Allocate', ...request });
    return sent.json() as Success;
  }

  /** The seconds that each write took, for as long as the work did. */
  async during(work: Promise<unknown>): Promise<number[]> {
    const took: number[] = [];
    const ended = work.then(() => true);
    do took.push(await seconds(() => this.write()));
    while (!(await Promise.race([ended, setTimeout(PAUSE_MS, false)])));
    return took;
  }
}
