import {
  availableBytes,
  byName,
  type DomainPicture,
  footageOf,
  type GuardFinding,
  heldOn,
  type Incident,
  newRecorder,
  type Picture,
  present,
  type RecordingEntry,
  recordSample,
  type WorkloadPicture,
} from '@domainset/domain';

/** The demo's host that has a recording, an OOM kill and a rescue. Every figure is made up. */
export const NIGHT_HOST = 'db3';

/** In minutes from the kill. The backup runs every night, and on the next the guard rescues it. */
export const NIGHT = {
  recordingStarts: -27 * 60,
  agentAway: [-17 * 60, -15.5 * 60],
  backupPinned: -11 * 60,
  backupStarts: -72,
  databaseRestarts: 1,
  backupEnds: 8,
  guardTurnedOn: 6 * 60,
  day: 24 * 60,
} as const;

const MIB = 2 ** 20;
const GIB = 2 ** 30;
const MINUTE_MS = 60_000;
const SAMPLE_MS = 2 * MINUTE_MS;
const FINE_SAMPLE_MS = 5_000;
const FINE_SAMPLES = 60;
const [DOMAIN_GIB, KERNEL_GIB, DATABASE_GIB, BACKUP_GIB] = [128, 2, 78, 47.5];
/** In minutes from 03:12: 40% of the headroom is gone, and all of it but the guard's floor. */
const [WARNED, RESCUED] = [-43, -1];
const WARMING_MINUTES = 45;
const BACKUP = 'unit:backup.service';
const VICTIM = { process: 'postgres', pid: 2291, cgroup: 'system.slice/postgresql.service' };

/** A day before the latest 03:12, local time, whose backup has finished by now. */
export function timeOfKill(now: number): number {
  const kill = new Date(now);
  kill.setHours(3, 12, 0, 0);
  if (kill.getTime() + NIGHT.backupEnds * MINUTE_MS >= now) kill.setDate(kill.getDate() - 1);
  return kill.getTime() - NIGHT.day * MINUTE_MS;
}

export function recordingOf(kill: number, now: number): RecordingEntry[] {
  const start = kill + NIGHT.recordingStarts * MINUTE_MS - FINE_SAMPLE_MS;
  const boot = { id: 'demo', time: new Date(start - 40 * NIGHT.day * MINUTE_MS).toISOString() };
  const [leaves, returns] = NIGHT.agentAway;
  const entries: RecordingEntry[] = [];
  let recorder = newRecorder();
  for (let time = start; time <= now; time += SAMPLE_MS) {
    const minute = (time - kill) / MINUTE_MS;
    if (minute > leaves && minute < returns) continue;
    const sample = { now: time, uptime: time - start, boot, picture: pictureAt(minute) };
    const recorded = recordSample(recorder, sample);
    recorder = recorded.recorder;
    if (recorded.entry) entries.push(recorded.entry);
  }
  return entries;
}

export function incidentsAround(kill: number): Incident[] {
  return [
    foundByGuard(kill, WARNED),
    killAt(kill),
    foundByGuard(kill, NIGHT.day + WARNED),
    foundByGuard(kill, NIGHT.day + RESCUED, { lever: 'spill', to: 1 }),
  ];
}

function momentAt(kill: number, minute: number): Pick<Incident, 'time' | 'domain' | 'footage'> {
  const timeOf = (at: number): string => new Date(kill + Math.round(at * MINUTE_MS)).toISOString();
  const frames = Array.from({ length: FINE_SAMPLES }, (_, index) => {
    const at = minute - ((FINE_SAMPLES - index) * FINE_SAMPLE_MS) / MINUTE_MS;
    return { time: timeOf(at), picture: pictureAt(at) };
  });
  return { time: timeOf(minute), domain: 0, footage: footageOf(frames) };
}

function foundByGuard(
  kill: number,
  minute: number,
  action?: Pick<GuardFinding, 'lever' | 'to'>,
): Incident {
  const { domains, workloads } = pictureAt(minute);
  const guard = {
    domains: [0],
    headroom: availableBytes(present(domains[0], 'domain 0')),
    rate: Math.round((BACKUP_GIB * GIB) / (-NIGHT.backupStarts * 60)),
    workload: BACKUP,
    held: heldOn(
      workloads.filter(({ workload }) => workload === BACKUP),
      0,
    ),
    granted: 16 * GIB,
    ...action,
  };
  return { kind: action ? 'rescue' : 'domain-filling', ...momentAt(kill, minute), guard };
}

function killAt(kill: number): Incident {
  const { process, pid, cgroup } = VICTIM;
  const kib = DATABASE_GIB * MIB;
  return {
    kind: 'oom-kill',
    ...momentAt(kill, 0),
    victim: { workload: 'unit:postgresql.service', tenant: 'billing', ...VICTIM },
    report: [
      'restic invoked oom-killer: gfp_mask=0x140dca(GFP_HIGHUSER_MOVABLE|__GFP_COMP|__GFP_ZERO), order=0, oom_score_adj=0',
      `oom-kill:constraint=CONSTRAINT_CPUSET,nodemask=(null),cpuset=backup.service,mems_allowed=0,global_oom,task_memcg=/${cgroup},task=${process},pid=${pid},uid=114`,
      `Out of memory: Killed process ${pid} (${process}) total-vm:${kib + MIB}kB, anon-rss:${kib}kB, file-rss:0kB, shmem-rss:0kB, UID:114 pgtables:160000kB oom_score_adj:0`,
    ].join('\n'),
  };
}

function pictureAt(minute: number): Picture {
  const daylight = Math.sin((minute / NIGHT.day - 0.2) * 2 * Math.PI);
  const warmth = minute < 0 ? 1 : Math.min(1, (minute - NIGHT.databaseRestarts) / WARMING_MINUTES);
  const workloads = [
    running('unit:postgresql.service', VICTIM.cgroup, 0, DATABASE_GIB * warmth, 'billing'),
    backupAt(minute),
    running('vm:reports', 'machine.slice/machine-qemu\\x2d1\\x2dreports.scope', 1, 40, 'billing'),
    running('container:cache', 'machine.slice/libpod-4f1c.scope', 1, 25 + 3 * daylight, 'portal'),
    running('unit:systemd-journald.service', 'system.slice/systemd-journald.service', 0, 0.25),
  ].flat();
  const domains = [0, 1].map((id) => domainOf(id, workloads));
  return {
    domains,
    workloads: workloads.sort(byName),
    notes: ['This is the demo: every figure is made up.'],
  };
}

/** It grows evenly until 03:12, and then stays level until it ends. */
function backupAt(minute: number): WorkloadPicture[] {
  const night = Math.min(1, Math.round(minute / NIGHT.day));
  const local = minute - night * NIGHT.day;
  const sizeAt = (at: number): number => BACKUP_GIB * Math.min(1, 1 - at / NIGHT.backupStarts);
  const holding = (domain: number, gib: number): WorkloadPicture[] =>
    running(BACKUP, 'system.slice/backup.service', domain, gib, 'ops');
  if (local >= NIGHT.backupEnds) return [];
  if (night < 1 || local <= RESCUED) return holding(night < 0 ? 1 : 0, sizeAt(local));
  const spilled = Math.round((sizeAt(local) - sizeAt(RESCUED)) * 1024) * MIB;
  return holding(0, sizeAt(RESCUED)).map((row) => ({
    ...row,
    bytes: { ...row.bytes, 1: spilled },
    allowedDomains: [0, 1],
  }));
}

/** A tenant's workload is pinned to its domain, as its exported partition says. */
function running(
  workload: string,
  cgroup: string,
  domain: number,
  gib: number,
  tenant?: string,
): WorkloadPicture[] {
  const bytes = Math.round(gib * 1024) * MIB;
  const owned = tenant !== undefined && { tenant, allowedDomains: [domain] };
  return bytes > 0
    ? [{ workload, cgroup, bytes: { [domain]: bytes }, hugeBytes: {}, ...owned }]
    : [];
}

function domainOf(id: number, all: readonly WorkloadPicture[]): DomainPicture {
  const [bytes, workloads, kernel] = [DOMAIN_GIB * GIB, heldOn(all, id), KERNEL_GIB * GIB];
  const cache = Math.min(12 * GIB, (bytes - workloads - kernel) / 2);
  const free = bytes - workloads - kernel - cache;
  const unreclaimable = workloads + kernel;
  return {
    id,
    bytes,
    workloads,
    cache,
    hugePages: [],
    kernel,
    unattributed: 0,
    free,
    unreclaimable,
  };
}
