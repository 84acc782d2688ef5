import { randomUUID } from 'node:crypto';
import autocannon from 'autocannon';
import { createClient } from '@domainset/client';
import { inTurns, median } from '../support/measure.js';
import { CLI, withServer } from '../support/processes.js';
import { type Finding, number, rate } from '../support/report.js';
import { writeStore } from '../support/stores.js';
import { HOST, REALISTIC } from '../support/workload.js';

const IDLE_NEST = ['scripts/run.js', 'bench/baselines/idle-nest.ts'];

async function load(url: string, token: string, latencies: number[]): Promise<number> {
  const requests = Array.from({ length: REALISTIC.tenants }, (_, index) => {
    const owner = { host: HOST, tenant: `tenant-${index}`, thread: 'worker' };
    return { body: JSON.stringify({ type: 'Allocate', ...owner, size: '256KiB' }) };
  });
  const options = {
    url: `${url}/v1/commands`,
    method: 'POST',
    connections: 64,
    headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
    requests,
  } as const;
  await autocannon({ ...options, duration: 3 });
  const result = await autocannon({ ...options, duration: 8 });
  if (result.non2xx + result.errors > 0) throw new Error(`${url} refused or dropped requests.`);
  latencies.push(result.latency.p99);
  return result.requests.total / result.duration;
}

/** The load generator shares the machine with each server. */
export async function* http(): AsyncGenerator<Finding> {
  const p99 = { ours: [] as number[], idle: [] as number[] };
  const { ours, idle } = await inTurns(3, {
    ours: async () => {
      const serve = [CLI, '--store', (await writeStore(0)).path, 'serve', '--port', '0'];
      const admin = randomUUID();
      return withServer(serve, { DOMAINSET_ADMIN_TOKEN: admin }, async (url) => {
        const client = createClient({ url, token: admin });
        const { token = '' } = await client.issueToken({ name: 'scheduler', role: 'admin' });
        return load(url, token, p99.ours);
      });
    },
    idle: () => withServer(IDLE_NEST, {}, (url) => load(url, 'unread', p99.idle)),
  });
  yield {
    work: 'Authenticated durable allocations over HTTP',
    figure: `${rate(ours)}, p99 ${number(median(p99.ours))} ms`,
    baseline: `${rate(idle)}, p99 ${number(median(p99.idle))} ms, idle Nest route`,
    ratio: ours / idle,
  };
}
