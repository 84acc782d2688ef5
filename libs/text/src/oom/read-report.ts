import { DEFAULT_PAGE_SIZE, LIMITS, parseIdList } from '@domainset/domain';
import { orFail } from '../files/refusals.js';
import { readDomains, readTasks, sizeIn } from './figures.js';
import { OOM_CONSTRAINTS, type OomConstraint, type OomReport } from './oom-report.js';
import { CHOSEN, KILLED, OLD_SUMMARY, SUMMARY, withoutCgroups } from './split-reports.js';

type Facts = Omit<OomReport, 'line' | 'host' | 'time' | 'sinceBoot'>;

/** The first match among a report's messages, or nothing. */
type Find = (pattern: RegExp) => readonly (string | undefined)[];

/** The most lines of a summary. A process's name alone can hold fifteen line breaks. */
const LONGEST_WRAP = 20;
/** A name has at most fifteen bytes. One that is not UTF-8 takes three characters. */
const TRIGGER = /(?:^|((?:\ufffd[\da-f]{2}|(?!\ufffd[\da-f]{2}).){1,15}) )invoked oom-killer:/s;
/** The victim's cgroup lies in the one whose limit was reached, which shows where each path ends. */
const NESTED_CGROUPS = /^(?:(?!,oom_memcg=\/).)*,oom_memcg=(\/.*?),task_memcg=(\1.*?),task=/s;

export function readReport(messages: readonly string[], line: number): Facts {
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

  const domains = readDomains(texts);
  const trigger = readTrigger(find);
  const stated = OOM_CONSTRAINTS.find((name) => name === find(/:constraint=(\w+)/)[1]);
  const constraint = stated ?? inferConstraint(find, policy, allowed, domains, trigger?.cpuset);
  return {
    constraint,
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
    limit: constraint === 'CONSTRAINT_MEMCG' ? readLimit(find) : undefined,
    domains,
    tasks: readTasks(texts, pid, sizeOf('total-vm')),
    warnings: [
      pid === undefined && 'The report names no victim: it is cut off, or none could be killed.',
      find(/^\[[\d.]+[BK] blob data\]$/).length > 0 &&
        'The journal hid lines that hold odd bytes. Give the output of `journalctl -k --all`.',
      !stated && constraint && 'The report does not state what ran out, so that is inferred.',
      !constraint && 'The report does not show what ran out. Give all of it, if there is more.',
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
  const [invoked] = find(/^.*?invoked oom-killer:/s);
  if (invoked === undefined) return undefined;
  const process = TRIGGER.exec(invoked)?.[1] ?? '';
  const [, cpu, pid] = find(/^CPU: (\d{1,5}) (?:UID: \d+ )?PID: (\d{1,10}) Comm:/);
  return {
    process,
    pid: numberOf(pid ?? find(/^Pid: (\d{1,10}), comm:/)[1]),
    cpu: numberOf(cpu),
    cpuset: find(/\bcpuset=(.{0,255}?)[, ]mems_allowed=/s)[1],
    order: numberOf(find(/ order=(-?\d{1,2}),/)[1]),
  };
}

function readLimit(find: Find): OomReport['limit'] {
  const [usage = ''] = find(/^memory: usage .*/);
  return {
    cgroup:
      find(NESTED_CGROUPS)[1] ??
      find(/,oom_memcg=(.*?),task_memcg=/s)[1] ??
      find(OLD_SUMMARY)[2] ??
      find(/^Memory cgroup stats for ([^:]+):/)[1],
    bytes: sizeIn(usage, 'limit'),
    used: sizeIn(usage, 'usage'),
  };
}

/** Kernels before 5.0 print no constraint, but they show only the nodes that could be used. */
function inferConstraint(
  find: Find,
  policy: readonly number[],
  allowed: readonly number[],
  domains: OomReport['domains'],
  cpuset: string | undefined,
): OomConstraint | undefined {
  const says = (pattern: RegExp): boolean => find(pattern).length > 0;
  if (says(OLD_SUMMARY) || says(/Memory cgroup out of memory/)) return 'CONSTRAINT_MEMCG';
  if (policy.length > 0 && policy.length < allowed.length) return 'CONSTRAINT_MEMORY_POLICY';
  if (cpuset === undefined) return undefined;
  if (cpuset === '/') return 'CONSTRAINT_NONE';
  if (allowed.length > 0 && !allowed.includes(0)) return 'CONSTRAINT_CPUSET';
  const total = Number(find(/^(\d{1,15}) pages RAM/)[1]) * DEFAULT_PAGE_SIZE;
  const share = domains.reduce((sum, { bytes }) => sum + bytes, 0) / total;
  if (!(share > 0 && share <= 1)) return undefined;
  // The kernel keeps a few hundredths of every node for itself.
  return share < 0.9 ? 'CONSTRAINT_CPUSET' : 'CONSTRAINT_NONE';
}
