import type { Command, DomainSpec, RegisterHost } from '@domainset/domain';
import { NIGHT, NIGHT_HOST } from './night.js';

/** A command, so many hours after the story began, and whether it is meant to be denied. */
type ScriptStep = readonly [hour: number, actor: Actor, command: Command, denied?: true];

type Actor = 'platform' | 'oncall' | 'scheduler' | 'acme-deploy' | 'agent';

export const STORY_HOURS = 72;

/** No agent reports after the story ends, so the last report must stay valid for long. */
const WEEK_SECONDS = 7 * 24 * 3600;

function machine(host: string, sizes: readonly string[], cpusEach: number): RegisterHost {
  const domains = sizes.map((size, id): DomainSpec => ({
    id,
    size,
    cpus: `${id * cpusEach}-${(id + 1) * cpusEach - 1}`,
    minFree: '2GiB',
    distances: sizes.map((_, other) => (other === id ? 10 : 21)),
  }));
  return { type: 'RegisterHost', host, domains, reason: 'racked' };
}

/** A first-touch database drains its own domain, sooner than planned because a neighbour moved in. */
function slowDatabase(): ScriptStep[] {
  const acme = { host: 'db1', tenant: 'acme' };
  const analytics = { host: 'db1', tenant: 'analytics' };
  const pool = { type: 'Allocate', ...acme, thread: 'mysqld', object: 'innodb' } as const;
  // prettier-ignore
  return [
    [0, 'platform', machine('db1', ['128GiB', '128GiB'], 16)],
    [0.2, 'platform', { type: 'AdmitTenant', ...acme, domainset: 'first-touch:0-1', limit: '160GiB', reservations: { 0: '16GiB' } }],
    [0.3, 'platform', { type: 'AdmitTenant', ...analytics, domainset: 'prefer:1', limit: '80GiB' }],
    [1, 'acme-deploy', { type: 'CreateThread', ...acme, thread: 'mysqld', cpu: 4 }],
    [1, 'acme-deploy', { type: 'CreateObject', ...acme, object: 'innodb' }],
    [1.1, 'acme-deploy', { ...pool, allocation: 'buffer-pool', size: '64GiB', reason: 'new primary' }],
    [26, 'acme-deploy', { ...pool, allocation: 'buffer-pool-2', size: '16GiB', reason: 'holiday traffic' }],
    [49.5, 'oncall', { type: 'AssignPolicy', ...analytics, domainset: 'prefer:0', reason: 'the NVMe drives hang off socket 0' }],
    [50, 'scheduler', { type: 'Allocate', ...analytics, allocation: 'quarter-close', size: '40GiB', reason: 'quarterly report' }],
    [58, 'acme-deploy', { ...pool, allocation: 'buffer-pool-3', size: '32GiB', reason: 'cache hit rate is falling' }],
    [64, 'acme-deploy', { ...pool, allocation: 'buffer-pool-4', size: '64GiB', reason: 'still slow' }, true],
  ];
}

/** The same database, interleaved, which in the end uses more than it was granted. */
function evenReplica(): ScriptStep[] {
  const acme = { host: 'db2', tenant: 'acme' };
  const report = { type: 'RecordUsage', host: 'db2', validForSeconds: WEEK_SECONDS } as const;
  // prettier-ignore
  return [
    [0, 'platform', machine('db2', ['128GiB', '128GiB'], 16)],
    [0.2, 'platform', { type: 'AdmitTenant', ...acme, domainset: 'interleave:0-1', limit: '160GiB' }],
    [2, 'acme-deploy', { type: 'Allocate', ...acme, allocation: 'buffer-pool', size: '96GiB', reason: 'replica' }],
    [69, 'agent', { ...report, usage: { acme: { 0: '53GiB', 1: '53GiB' } } }],
  ];
}

/** A job that is fixed to one domain waits, on a host with memory to spare. */
function waitingJob(): ScriptStep[] {
  const climate = { host: 'hpc1', tenant: 'climate' };
  const render = { host: 'hpc1', tenant: 'render' };
  // prettier-ignore
  return [
    [0, 'platform', machine('hpc1', ['64GiB', '64GiB', '64GiB', '64GiB'], 8)],
    [0.4, 'platform', { type: 'AdmitTenant', ...climate, domainset: 'interleave:all', limit: '192GiB' }],
    [0.4, 'platform', { type: 'AdmitTenant', ...render, domainset: 'round-robin:2-3' }],
    [0.5, 'scheduler', { type: 'CreateThread', ...render, thread: 'gpu-feeder', cpu: 16, domainset: 'fixed:2' }],
    [4, 'scheduler', { type: 'Allocate', ...climate, allocation: 'ensemble-1', size: '160GiB' }],
    [9, 'scheduler', { type: 'Allocate', ...render, thread: 'gpu-feeder', allocation: 'shot-12', size: '36GiB', wait: true }],
    [21, 'scheduler', { type: 'Free', ...climate, allocation: 'ensemble-1', reason: 'finished' }],
    [33, 'scheduler', { type: 'Free', ...render, allocation: 'shot-12', reason: 'finished' }],
    [44, 'scheduler', { type: 'Allocate', ...climate, allocation: 'ensemble-2', size: '144GiB' }],
    [61, 'scheduler', { type: 'Allocate', ...render, thread: 'gpu-feeder', allocation: 'shot-13', size: '40GiB', wait: true }],
  ];
}

/** A tenant is narrowed, and the pages that it had placed stay behind. */
function narrowedTenant(): ScriptStep[] {
  const search = { host: 'web1', tenant: 'search' };
  const shop = { host: 'web1', tenant: 'shop' };
  // prettier-ignore
  return [
    [0, 'platform', machine('web1', ['96GiB', '64GiB'], 12)],
    [0.5, 'platform', { type: 'AdmitTenant', ...search, domainset: 'interleave:all', limit: '64GiB' }],
    [0.5, 'platform', { type: 'AdmitTenant', ...shop, domainset: 'prefer:1', reservations: { 1: '24GiB' } }],
    [3, 'scheduler', { type: 'Allocate', ...search, allocation: 'index', size: '40GiB' }],
    [55, 'oncall', { type: 'AssignPolicy', ...search, domainset: 'fixed:0', reason: 'keep domain 1 for the sale' }],
  ];
}

/** A backup is moved onto the database's domain, and outgrows its grant there as it does every night. */
function killedDatabase(hourOfKill: number): ScriptStep[] {
  const at = (minute: number): number => hourOfKill + minute / 60;
  const racked = at(NIGHT.recordingStarts) - 2;
  const billing = { host: NIGHT_HOST, tenant: 'billing' };
  const portal = { host: NIGHT_HOST, tenant: 'portal' };
  const ops = { host: NIGHT_HOST, tenant: 'ops' };
  const database = { ...billing, allocation: 'postgresql' };
  const backup = { ...ops, allocation: 'backup' };
  const databaseTerms = { size: '80GiB', domainset: 'fixed:0' };
  const guestTerms = { size: '40GiB', domainset: 'fixed:1' };
  // prettier-ignore
  const startDatabase = { type: 'Allocate', ...database, ...databaseTerms, workload: 'unit:postgresql.service' } as const;
  // prettier-ignore
  const backupRun = (day: number): ScriptStep[] => [
    [at(day + NIGHT.backupStarts), 'agent', { type: 'Allocate', ...backup, size: '16GiB', workload: 'unit:backup.service' }],
    [at(day + NIGHT.backupEnds), 'agent', { type: 'Free', ...backup, reason: 'finished' }],
  ];
  // prettier-ignore
  return [
    [racked, 'platform', machine(NIGHT_HOST, ['128GiB', '128GiB'], 16)],
    [racked + 0.6, 'platform', { type: 'AdmitTenant', ...billing, domainset: 'first-touch:0-1' }],
    [racked + 0.6, 'platform', { type: 'AdmitTenant', ...portal, domainset: 'fixed:1' }],
    [racked + 0.6, 'platform', { type: 'AdmitTenant', ...ops, domainset: 'fixed:1' }],
    [racked + 0.7, 'platform', { type: 'AssignWorkloads', ...billing, rules: [{ match: 'unit:postgresql*', ...databaseTerms }, { match: 'vm:reports', ...guestTerms }] }],
    [racked + 0.7, 'platform', { type: 'AssignWorkloads', ...portal, rules: [{ match: 'container:*', size: '32GiB' }] }],
    [racked + 0.7, 'platform', { type: 'AssignWorkloads', ...ops, rules: [{ match: 'unit:backup.service', size: '16GiB' }] }],
    [racked + 1, 'agent', startDatabase],
    [racked + 1, 'agent', { type: 'Allocate', ...billing, ...guestTerms, allocation: 'reports', workload: 'vm:reports' }],
    [racked + 1, 'agent', { type: 'Allocate', ...portal, allocation: 'cache', size: '32GiB', workload: 'container:cache' }],
    ...backupRun(-NIGHT.day),
    [at(NIGHT.backupPinned), 'oncall', { type: 'AssignPolicy', ...ops, domainset: 'prefer:0', reason: 'the backup disks hang off socket 0' }],
    ...backupRun(0),
    [at(0.1), 'agent', { type: 'Free', ...database, reason: 'killed' }],
    [at(NIGHT.databaseRestarts), 'agent', startDatabase],
    [at(NIGHT.guardTurnedOn), 'oncall', { type: 'ConfigureHost', host: NIGHT_HOST, guard: 'rescue', reason: 'whatif says that it would have saved the database' }],
    ...backupRun(NIGHT.day),
  ];
}

/** Short jobs that swell by day and shrink by night. The last one is still running. */
function dailyLoad(
  owner: { host: string; tenant: string },
  peakMiB: number,
  every: number,
): ScriptStep[] {
  const starts = Array.from(
    { length: Math.ceil((STORY_HOURS - 2) / every) },
    (_, n) => 2 + n * every,
  );
  return starts.flatMap((hour, index): ScriptStep[] => {
    const daylight = 0.6 + 0.4 * Math.sin(((hour - 8) / 24) * 2 * Math.PI);
    const size = `${Math.round(peakMiB * daylight * (0.8 + ((index * 7) % 5) / 20))}MiB`;
    const job = { ...owner, allocation: `job-${index + 1}` };
    const steps: ScriptStep[] = [
      [hour, 'scheduler', { type: 'Allocate', ...job, size }],
      [hour + every * 1.6, 'scheduler', { type: 'Free', ...job }],
    ];
    return steps.filter(([at]) => at < STORY_HOURS);
  });
}

export function story(hourOfKill: number): ScriptStep[] {
  return [
    ...slowDatabase(),
    ...evenReplica(),
    ...waitingJob(),
    ...narrowedTenant(),
    ...killedDatabase(hourOfKill),
    ...dailyLoad({ host: 'db1', tenant: 'analytics' }, 12_000, 3),
    ...dailyLoad({ host: 'web1', tenant: 'shop' }, 14_000, 1.5),
  ].sort(([a], [b]) => a - b);
}
