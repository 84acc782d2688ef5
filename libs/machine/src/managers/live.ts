// Changes a running workload through its manager, and moves its pages to match.
import { relative } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  ascending,
  domainsOf,
  formatBytes,
  formatIdList,
  pagesOn,
  RefusalError,
} from '@domainset/domain';
import { runProgram } from '../hooks/host-files.js';
import { CgroupStats } from '../memory/cgroup-stats.js';
import { NEGLIGIBLE_BYTES } from '../memory/leftovers.js';
import { boundDomainsOf } from '../memory/policy.js';
import { cgroupAt, innerCgroups, originalOf } from './cgroup-settings.js';
import {
  type Confinement,
  type HostAccess,
  type Manager,
  NO_LIMIT,
  type OwnTerms,
  type RunningSubject,
  type Subject,
} from './manager.js';

const MIGRATION_TIMEOUT_MS = 3_600_000;
/** The kernel's counts by domain may be two seconds old. */
const COUNTERS = { lagMs: 2_500, pollMs: 100 };
const DEEPEST = 32;
/** Enough to know a workload's age and policy. */
const PROCESSES_ASKED = 8;
const TICKS_PER_SECOND = 100;

/**
 * Narrowing a cpuset does not always move pages, and where it does, systemd hangs meanwhile. So the
 * cpuset first gains the new domains and CPUs, then each process is migrated, and only then does it
 * lose the old domains. A second migration takes what was allocated in between.
 */
export async function confineRunning(
  host: HostAccess,
  manager: Manager,
  subject: RunningSubject,
  to: Confinement,
): Promise<void> {
  const cgroup = cgroupAt(host, subject.cgroup);
  const use = cgroup.unreclaimableBytes();
  if (to.limit !== undefined && to.limit < cgroup.memoryMax() && to.limit < use) {
    const fact = `It uses ${formatBytes(use)}, so the kernel would kill it to reach ${formatBytes(to.limit)}.`;
    throw new RefusalError('EBUSY', fact);
  }
  const allowed = new CgroupStats(host.machine).cpuset(subject.cgroup, 'mems') ?? [];
  const wanted = to.domains ?? allowed;
  const leaving = allowed.filter((id) => !wanted.includes(id));
  const astray = (): number => {
    const held = cgroup.residentBytes() ?? {};
    return domainsOf(held).reduce(
      (sum, id) => sum + (wanted.includes(id) ? 0 : pagesOn(held, id)),
      0,
    );
  };
  if (!to.domains || (leaving.length === 0 && astray() < NEGLIGIBLE_BYTES)) {
    return manager.setWhileRunning(host, subject, to);
  }

  const tool = host.files.tool('migratepages');
  if (tool === undefined && astray() >= NEGLIGIBLE_BYTES) {
    throw new RefusalError(
      'ENOENT',
      'Moving memory takes migratepages. Install the package numactl.',
    );
  }
  const arriving = wanted.filter((id) => !allowed.includes(id));
  const migrate = async (): Promise<void> => {
    // The cpuset itself moves a few pages, which are not worth a process each.
    if (tool === undefined || astray() < NEGLIGIBLE_BYTES) return;
    const from = ascending([...leaving, ...domainsOf(cgroup.residentBytes() ?? {})]).filter(
      (id) => !wanted.includes(id),
    );
    const lists = [from, arriving.length > 0 ? arriving : wanted].map(formatIdList);
    for (const pid of processesIn(host, subject.cgroup)) {
      // A process may have ended, or have pages that cannot move. What stayed is counted afterwards.
      await runProgram(tool, [pid, ...lists], MIGRATION_TIMEOUT_MS).catch(() => undefined);
    }
  };
  if (arriving.length > 0) {
    await manager.setWhileRunning(host, subject, {
      ...to,
      domains: ascending([...allowed, ...wanted]),
    });
  }
  await migrate();
  await manager.setWhileRunning(host, subject, to);
  await migrate();
  const deadline = performance.now() + COUNTERS.lagMs;
  while (astray() >= NEGLIGIBLE_BYTES && performance.now() < deadline) await sleep(COUNTERS.pollMs);
}

/** Takes back what was set, except where that would harm the workload. The result then says so. */
export async function takeBack(
  host: HostAccess,
  manager: Manager,
  subject: Subject,
  terms: OwnTerms,
): Promise<string | undefined> {
  const { cgroup: path = '', workload } = subject;
  const cgroup = cgroupAt(host, path);
  const domains = path === '' ? [] : cgroup.ids('cpuset.mems');
  const keepsDomains = domains.length > 0 && isBound(host, path, terms);
  const keepsLimit =
    path !== '' && !terms.guest && cgroup.unreclaimableBytes() > (terms.size ?? Infinity);
  if (!keepsDomains && !keepsLimit) {
    await manager.restore(host, subject, terms);
    return undefined;
  }
  await manager.setWhileRunning(
    host,
    { ...subject, cgroup: path },
    {
      ...originalOf(cgroup, terms),
      ...(keepsDomains && {
        domains,
        policy: terms.hasPolicy ? { mode: 'bind', domains } : undefined,
      }),
      ...(keepsLimit && { limit: Math.min(cgroup.memoryMax(), NO_LIMIT) }),
    },
  );
  const kept = [
    keepsDomains &&
      `its cpuset of ${formatIdList(domains)}, since a wider one would shift its own bind policy`,
    keepsLimit && 'its raised limit, since it uses more than its own',
  ];
  return `${workload} keeps ${kept.filter(Boolean).join(', and ')}.`;
}

/** Seconds since its oldest process started. Infinity if that cannot be read. */
export function ageOf(host: HostAccess, path: string): number {
  const uptime = Number.parseFloat(host.machine.read('proc/uptime') ?? '');
  const ages = processesIn(host, path)
    .slice(0, PROCESSES_ASKED)
    .map(
      (pid) =>
        host.machine
          .read(`proc/${pid}/stat`)
          ?.replace(/^[^]*\) /, '')
          .split(' ')[19],
    )
    .map((ticks) => uptime - Number(ticks) / TICKS_PER_SECOND)
    .filter(Number.isFinite);
  return ages.length > 0 ? Math.max(...ages) : Infinity;
}

/** libvirt repeats a guest's binding in the cpusets of its threads, which a wider scope leaves alone. */
function isBound(host: HostAccess, path: string, { guest, hasPolicy }: OwnTerms): boolean {
  if (guest) return guest.format === 'proxmox' && hasPolicy === true;
  return processesIn(host, path)
    .slice(0, PROCESSES_ASKED)
    .some((pid) => boundDomainsOf(host.machine, pid));
}

function processesIn(host: HostAccess, path: string): string[] {
  const [top, stats] = [cgroupAt(host, path), new CgroupStats(host.machine)];
  return [top, ...innerCgroups(top, DEEPEST)].flatMap((each) =>
    stats.tasks(relative(host.machine.cgroupMount, each.path), 'processes'),
  );
}
