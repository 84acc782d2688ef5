import { LIMITS, parseIdList } from '@domainset/domain';
import { orFail } from '../files/refusals.js';
import { readMemory, readPageSize, readTasks, sizeIn } from './figures.js';
import {
  OOM_CONSTRAINTS,
  type OomConstraint,
  type OomReport,
  type OomTrigger,
} from './oom-report.js';
import type { ReportFacts } from './other-killers.js';
import { readLimit } from './read-limit.js';
import { readZones } from './read-zones.js';
import {
  CHOSEN,
  FAILED,
  KILLED,
  OLD_SUMMARY,
  PANIC,
  SUMMARY,
  withoutCgroups,
} from './split-reports.js';

/** The first match among a report's messages, or nothing. */
type Find = (pattern: RegExp) => readonly (string | undefined)[];

/** The most lines of a summary. A process's name alone can hold fifteen line breaks. */
const LONGEST_WRAP = 20;
/** A name has at most fifteen bytes. One that is not UTF-8 takes three characters. */
const TRIGGER = /(?:^|((?:\ufffd[\da-f]{2}|(?!\ufffd[\da-f]{2}).){1,15}) )invoked oom-killer:/s;
/** The low bits of `gfp_mask`, which have been the same in every kernel. */
const GFP = { dma: 1, highMem: 2, dma32: 4, movable: 8 };
/** The victim's cgroup lies in the one whose limit was reached, which shows where each path ends. */
const NESTED_CGROUPS = /^(?:(?!,oom_memcg=\/).)*,oom_memcg=(\/.*?),task_memcg=(\1.*?),task=/s;

export function readReport(messages: readonly string[], line: number): ReportFacts {
  const texts = withSummaryUnwrapped(messages);
  const find: Find = (pattern) =>
    pattern.exec(texts.find((text) => pattern.test(text)) ?? '') ?? [];
  const nodesIn = (pattern: RegExp): number[] =>
    orFail(parseIdList(find(pattern)[1] ?? '', LIMITS.domainId), line);
  const policy = nodesIn(/\bnodemask=(\d[\d,-]*?),[ a-z]/);
  const allowed = nodesIn(/\bmems_allowed=(\d(?:[\d,-]*\d)?)(?:,[a-z]|$)/);

  const kills = texts.flatMap((text) => {
    const [, pid, process] = KILLED.exec(withoutCgroups(text)) ?? [];
    return process === undefined ? [] : { pid: Number(pid), process, text };
  });
  const [kill] = kills;
  const [, named, namedPid] = find(/,task=(.{0,64}),pid= *(\d{1,10}),/s);
  const [, chosenPid, chosen] = find(CHOSEN);
  const pid = kill?.pid ?? numberOf(namedPid ?? chosenPid);
  const sizeOf = (name: string): number | undefined => sizeIn(kill?.text ?? '', name);
  const anon = sizeOf('anon-rss');

  const pageSize = readPageSize(texts, pid, sizeOf('total-vm'));
  const [{ domains, isDamaged }, memory] = [
    readZones(texts, pageSize),
    readMemory(texts, pageSize),
  ];
  const trigger = readTrigger(find);
  const stated = statedConstraint(find);
  const shown = domains.reduce((sum, { bytes }) => sum + bytes, 0) / (memory.bytes ?? NaN);
  const constraint = stated ?? inferConstraint(find, policy, allowed, shown, trigger?.cpuset);
  const outcome =
    find(FAILED).length > 0 ? 'failure' : find(PANIC).length > 0 ? 'panic' : undefined;
  return {
    outcome,
    constraint,
    isInferred: !stated || undefined,
    isDamaged: isDamaged || undefined,
    nodes: policy.length > 0 ? policy : allowed,
    process: kill?.process ?? named ?? chosen,
    pid,
    cgroup:
      find(NESTED_CGROUPS)[2] ?? find(/,task_memcg=(\/.*?),task=/s)[1] ?? find(OLD_SUMMARY)[1],
    resident:
      anon === undefined
        ? undefined
        : { anon, file: sizeOf('file-rss') ?? 0, shmem: sizeOf('shmem-rss') ?? 0 },
    alsoKilled: kills
      .filter((other) => other.pid !== pid)
      .map((other) => ({ process: other.process, pid: other.pid })),
    trigger,
    limit:
      constraint === 'CONSTRAINT_MEMCG'
        ? { cgroup: limitedCgroup(find), ...readLimit(texts) }
        : undefined,
    memory,
    domains,
    tasks: readTasks(texts, pageSize),
    warnings: [
      pid === undefined &&
        !outcome &&
        'The report names no victim: it is cut off, or none could be killed.',
      find(/^\[[\d.]+[BK] blob data\]$/).length > 0 &&
        'The journal hid lines that hold odd bytes. Give the output of `journalctl -k --all`.',
      !stated && constraint && 'The report does not state what ran out, so that is inferred.',
    ].filter((warning) => typeof warning === 'string'),
  };
}

/** A terminal wraps the summary, and some kernels print it in pieces. */
function withSummaryUnwrapped(texts: readonly string[]): readonly string[] {
  const start = texts.findIndex((text) => SUMMARY.test(text));
  if (start < 0) return texts;
  let summary = '';
  for (const [more, text] of texts.slice(start, start + LONGEST_WRAP).entries()) {
    summary += text;
    if (/,pid= *\d+,uid= *\d+$/.test(summary)) return texts.toSpliced(start, more + 1, summary);
  }
  return texts;
}

function numberOf(digits: string | undefined): number | undefined {
  return digits === undefined ? undefined : Number(digits);
}

function readTrigger(find: Find): OomReport['trigger'] {
  const [line, failed] = find(
    /^(?:.*?invoked oom-killer:|(.{0,45}?)(?:: )?page allocation failure[:.]).*/s,
  );
  if (line === undefined) return undefined;
  const [, cpu, pid] = find(/^CPU: (\d{1,5}) (?:UID: \d+ )?PID: (\d{1,10}) Comm:/);
  return {
    process: failed ?? TRIGGER.exec(line)?.[1] ?? '',
    pid: numberOf(pid ?? find(/^Pid: (\d{1,10}), comm:/)[1]),
    cpu: numberOf(cpu),
    cpuset: find(/\bcpuset=(.{0,255}?)[, ]mems_allowed=/s)[1],
    order: numberOf(find(/ order[=:](-?\d{1,2}),/)[1]),
    ...readFlags(line),
  };
}

/** Nothing, if the mask is cut off or differs from the names beside it. */
function readFlags(line: string): Pick<OomTrigger, 'highestZone' | 'isMovable' | 'isAtomic'> {
  const [, hex, names] =
    / (?:gfp_mask=|mode:)0x([\da-f]{1,8})(?:\(([\w|]*)\))?(?:,|$)/.exec(line) ?? [];
  if (hex === undefined) return {};
  const has = (bit: number): boolean => (Number.parseInt(hex, 16) & bit) !== 0;
  const spelled = {
    dma: /GFP_DMA\b/,
    dma32: /GFP_DMA32/,
    highMem: /HIGHUSER|HIGHMEM|TRANSHUGE/,
    movable: /MOVABLE|TRANSHUGE/,
  };
  const differs = Object.entries(spelled).some(
    ([flag, name]) => name.test(names ?? '') !== has(GFP[flag as keyof typeof GFP]),
  );
  if (names !== undefined && differs) return {};
  const high = has(GFP.movable) ? 'Movable' : 'HighMem';
  return {
    highestZone: has(GFP.dma)
      ? 'DMA'
      : has(GFP.dma32)
        ? 'DMA32'
        : has(GFP.highMem)
          ? high
          : 'Normal',
    isMovable: has(GFP.movable),
    // Kernels that print no names had 0x10 for "may wait".
    isAtomic:
      (names === undefined ? hex.length <= 6 && !has(0x10) : /GFP_(?:ATOMIC|NOWAIT)/.test(names)) ||
      undefined,
  };
}

function limitedCgroup(find: Find): string | undefined {
  return (
    find(NESTED_CGROUPS)[1] ??
    find(/,oom_memcg=(.*?),task_memcg=/s)[1] ??
    find(OLD_SUMMARY)[2] ??
    find(/^Memory cgroup stats for ([^:]+):/)[1]
  );
}

/** Linux 5.0 and 5.1 print CONSTRAINT_NONE for every kill. */
function statedConstraint(find: Find): OomConstraint | undefined {
  const stated = OOM_CONSTRAINTS.find((name) => name === find(/:constraint=(\w+)/)[1]);
  if (stated !== 'CONSTRAINT_NONE') return stated;
  if (find(/mems_allowed=[\d,-]+,oom_memcg=|^Memory cgroup out of memory/).length > 0)
    return 'CONSTRAINT_MEMCG';
  const isSuspect = find(/^CPU: .* (?:Not tainted|Tainted:[A-Z ]+) 5\.[01]\./).length > 0;
  return isSuspect || find(/,global_oom,/).length === 0 ? undefined : stated;
}

/** Kernels before 5.0 print no constraint, but they show only the nodes that could be used. */
function inferConstraint(
  find: Find,
  policy: readonly number[],
  allowed: readonly number[],
  shownShare: number,
  cpuset: string | undefined,
): OomConstraint | undefined {
  const says = (pattern: RegExp): boolean => find(pattern).length > 0;
  if (says(OLD_SUMMARY) || says(/^(?:Memory cgroup (?:out of memory|stats for)|memory: usage \d)/))
    return 'CONSTRAINT_MEMCG';
  if (policy.length > 0 && policy.length < allowed.length) return 'CONSTRAINT_MEMORY_POLICY';
  if (cpuset === '/') return 'CONSTRAINT_NONE';
  if (allowed.length > 0 && !allowed.includes(0)) return 'CONSTRAINT_CPUSET';
  if (!(shownShare > 0)) return undefined;
  // The kernel keeps a few hundredths of every node for itself.
  if (shownShare >= 0.9) return 'CONSTRAINT_NONE';
  return cpuset === undefined ? undefined : 'CONSTRAINT_CPUSET';
}
