import { randomUUID } from 'node:crypto';
import type { Success } from '@domainset/domain';
import type { Caller } from './caller.js';

export function anyOf(hosts: readonly string[]): string {
  return hosts[Math.floor(Math.random() * hosts.length)] ?? '';
}

/** As a hook does: with a `requestId`, on a host that is seldom in memory. */
export async function write(caller: Caller, host: string): Promise<Success> {
  const request = { host, tenant: 'tenant-1', size: '1MiB', requestId: randomUUID() };
  const sent = await caller.send('/v1/commands', { type: 'Allocate', ...request });
  return sent.json() as Success;
}
