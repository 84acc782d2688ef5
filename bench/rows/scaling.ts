import { type Command, decide, type Host, LIMITS, unregisteredHost } from '@domainset/domain';
import { secondsPerCall } from '../support/measure.js';
import { duration, type Finding } from '../support/report.js';
import { HOST, type Mix, REALISTIC, Workload } from '../support/workload.js';

/** Persistent maps cost the logarithm of their size, and larger ones fit no CPU cache. */
const NO_GROWTH = { atMost: 2 };

function after(start: Host, commands: Iterable<Command>): Host {
  let host = start;
  for (const command of commands) {
    const { result, state } = decide(host, command);
    if (!result.ok) throw new Error(result.message);
    host = state;
  }
  return host;
}

function hostWith(mix: Partial<Mix>): Host {
  return after(unregisteredHost(HOST), new Workload({ ...REALISTIC, ...mix }).setUp());
}

/** Tenants that wait for more memory than is free. */
function* waiters(tenants: number, each: number): Generator<Command> {
  for (let index = 0; index < tenants; index++) {
    const owner = { host: HOST, tenant: `waiting-${index}` };
    yield { type: 'AdmitTenant', ...owner };
    for (let request = 0; request < each; request++) {
      yield { type: 'Allocate', ...owner, size: '1TiB', wait: true };
    }
  }
}

function allocateAndFree(host: Host): number {
  const names = { host: HOST, tenant: 'tenant-3', allocation: 'probe' };
  const pair: Command[] = [
    { type: 'Allocate', ...names, size: '64MiB', object: 'heap' },
    { type: 'Free', ...names },
  ];
  return secondsPerCall(() => after(host, pair), 5_000);
}

export function* scaling(): Generator<Finding> {
  const usual = hostWith({});
  const crowds: [string, () => Host][] = [
    ['5,000 tenants', () => hostWith({ tenants: 5_000 })],
    ['500,000 allocations', () => hostWith({ liveAllocations: 500_000 })],
    ['20,000 waiters of 20 tenants', () => after(usual, waiters(20, LIMITS.waitersPerTenant))],
    ['1,000 waiters of 1,000 tenants', () => after(usual, waiters(1_000, 1))],
  ];
  for (const [crowd, build] of crowds) {
    const [crowded, base] = [allocateAndFree(build()), allocateAndFree(usual)];
    yield {
      work: `Decide an Allocate and its Free beside ${crowd}`,
      figure: duration(crowded),
      baseline: `${duration(base)} on the usual host`,
      ratio: crowded / base,
      target: NO_GROWTH,
    };
  }
}
