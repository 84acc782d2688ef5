// Reads the kills of systemd-oomd, earlyoom and FreeBSD's kernel, each of which is a line or three.
import type { KernelMessage } from './kernel-log.js';
import type { OomMemory, OomReport } from './oom-report.js';

export type ReportFacts = Omit<OomReport, 'line' | 'host' | 'time' | 'sinceBoot'>;

export interface FoundReport {
  readonly messages: KernelMessage[];
  facts: ReportFacts;
}

const MIB = 2 ** 20;
const NOTHING = { nodes: [], alsoKilled: [], domains: [], tasks: [], warnings: [] };

const OOMD = /^(?:Killed (\/\S*)|Marked (\/\S*) for killing) due to (.*)/;
const PRESSURE = /^memory pressure for (\/\S*) being ([\d.]+%) > ([\d.]+%) for > (.*?) with/;
const SWAP = /^memory used \((\d+)\) \/ total \((\d+)\) and swap used \((\d+)\) \/ total \((\d+)\)/;
const UNIT = /^(\S+): systemd-oomd killed (?:(\d{1,9})|some) process/;
const EARLYOOM =
  /^sending SIG(?:TERM|KILL) to process (\d{1,10})(?: uid \d+)? "(.{0,64}?)": (?:.*? VmRSS (\d{1,9}) MiB)?/s;
const AVAILABLE =
  /^mem avail: *(\d{1,9}) of +(\d{1,9}) MiB .*swap free: *(\d{1,9}) of +(\d{1,9}) MiB/;
const FREEBSD =
  /^pid (\d{1,10}) \((.{0,32})\), (?:jid \d+, )?uid \d+, was killed: (failed to reclaim memory|a thread waited too long to allocate a page|out of swap space)/s;

export function otherKillsIn(messages: Iterable<KernelMessage>): FoundReport[] {
  const found: FoundReport[] = [];
  const lastOf = new Map<string | undefined, FoundReport>();
  const availability = new Map<string | undefined, KernelMessage>();
  for (const message of messages) {
    const { text, host } = message;
    const last = lastOf.get(host);
    if (AVAILABLE.test(text)) availability.set(host, message);
    if (text.startsWith('dryrun, not actually') && last && last === found.at(-1)) found.pop();
    const before = EARLYOOM.test(text) ? availability.get(host) : undefined;
    const facts = ofOomd(text) ?? ofUnit(text) ?? ofEarlyoom(text, before?.text) ?? ofFreeBsd(text);
    if (!facts) continue;
    if (last && isSameKill(last.facts, facts)) {
      last.messages.push(message);
      last.facts = {
        ...facts,
        ...last.facts,
        cgroup: longer(last.facts.cgroup, facts.cgroup),
        processes: facts.processes ?? last.facts.processes,
      };
      continue;
    }
    const report = { messages: before ? [before, message] : [message], facts };
    lastOf.set(host, report);
    found.push(report);
  }
  return found;
}

/** systemd repeats what systemd-oomd has done, and earlyoom may follow SIGTERM with SIGKILL. */
function isSameKill(a: ReportFacts, b: ReportFacts): boolean {
  if (a.killer !== b.killer) return false;
  if (a.killer !== 'systemd-oomd') return a.pid === b.pid;
  const [one = '', other = ''] = [a.cgroup, b.cgroup];
  const isPaired =
    (a.processes === undefined || b.processes === undefined) &&
    one.startsWith('/') !== other.startsWith('/');
  return isPaired && one.split('/').at(-1) === other.split('/').at(-1);
}

function longer(a?: string, b?: string): string | undefined {
  return (b?.length ?? 0) > (a?.length ?? 0) ? b : a;
}

function ofOomd(text: string): ReportFacts | undefined {
  const [, killed, marked, why = ''] = OOMD.exec(text) ?? [];
  const cgroup = killed ?? marked;
  if (cgroup === undefined) return undefined;
  const [, watched, percent = '', limit = '', lasting = ''] = PRESSURE.exec(why) ?? [];
  const [, used, bytes, swapUsed, swap] = SWAP.exec(why)?.map(Number) ?? [];
  return {
    ...NOTHING,
    killer: 'systemd-oomd',
    cgroup,
    ...(watched !== undefined && { pressure: { cgroup: watched, percent, limit, lasting } }),
    ...(bytes !== undefined && {
      memory: { bytes, free: bytes - (used ?? 0), swap: { bytes: swap, used: swapUsed } },
    }),
  };
}

/** systemd's own line has only the unit's name. */
function ofUnit(text: string): ReportFacts | undefined {
  const [, cgroup, count] = UNIT.exec(text) ?? [];
  if (cgroup === undefined) return undefined;
  return {
    ...NOTHING,
    killer: 'systemd-oomd',
    cgroup,
    processes: count === undefined ? undefined : Number(count),
  };
}

function ofEarlyoom(text: string, availability = ''): ReportFacts | undefined {
  const [, pid, process, resident] = EARLYOOM.exec(text) ?? [];
  if (pid === undefined) return undefined;
  const [, free, bytes, freeSwap = 0, swap = 0] =
    AVAILABLE.exec(availability)?.map((figure) => Number(figure) * MIB) ?? [];
  const memory: OomMemory = { bytes, free, swap: { bytes: swap, used: swap - freeSwap } };
  return {
    ...NOTHING,
    killer: 'earlyoom',
    pid: Number(pid),
    process,
    resident:
      resident === undefined ? undefined : { anon: Number(resident) * MIB, file: 0, shmem: 0 },
    memory: bytes === undefined ? undefined : memory,
  };
}

function ofFreeBsd(text: string): ReportFacts | undefined {
  const [, pid, process, reason] = FREEBSD.exec(text) ?? [];
  return pid === undefined
    ? undefined
    : { ...NOTHING, killer: 'FreeBSD', pid: Number(pid), process, reason };
}
