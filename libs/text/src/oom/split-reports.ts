import { fail } from '../files/refusals.js';
import type { KernelMessage } from './kernel-log.js';

// A process chooses its own name, which may be empty or hold line breaks and brackets.
export const FAILED = /(?:^|: )page allocation failure[:.] order:/;
const BEGINS = new RegExp(`(?:^| )invoked oom-killer:|${FAILED.source}`);
export const PANIC =
  /^Kernel panic - not syncing: (?:Out of memory|System is deadlocked on memory)/;
export const SUMMARY = /oom-kill:constraint=/;
export const OLD_SUMMARY = /^Task in (\S+) killed as a result of limit of (\S+)/;
export const CHOSEN = /: kill process (\d{1,10}) \((.{0,64})\) score/is;
export const KILLED =
  /Killed process (\d{1,10})(?:, UID \d+,)? \((.{0,64}(?=\),? total-vm:\d+kB, )|.{0,64}?(?=\)(?:[ ,.]|$)))/s;
/** Cuts a line where cgroup names begin, since their owners could name them to look like a marker. */
const CGROUP_NAMES = /(oom-kill:constraint=|cgroup stats for \/|Tasks in \/).*/s;
const GROUP = /killed due to memory\.oom\.group set/;
/** Further from a kill than this, a message is no part of its report. */
const MOST_SECONDS = 60;

/** The lines that mark the stages of a report, in order. Each comes at most once. */
const MARKERS = [
  BEGINS,
  OLD_SUMMARY,
  SUMMARY,
  CHOSEN,
  new RegExp(`${KILLED.source}|${PANIC.source}`, 's'),
];
const LAST = MARKERS.length - 1;
export const MAX_REPORTS = 5_000;

interface PartialReport {
  readonly messages: KernelMessage[];
  /** The index in MARKERS of the last marker seen, or -1. */
  stage: number;
  victim?: string;
  isGroup?: boolean;
  /** It is of an allocation that failed, so no kill belongs to it. */
  isFailure?: boolean;
}

/** Gathers the messages of each report. Those of different hosts may alternate. */
export function splitReports(messages: Iterable<KernelMessage>): KernelMessage[][] {
  const reports: KernelMessage[][] = [];
  const open = new Map<string | undefined, PartialReport>();
  let host: string | undefined;
  for (const message of messages) {
    const { text, program } = message;
    if (program !== undefined) continue;
    // The rest of a wrapped line names no host.
    host = message.host ?? host;
    const words = withoutCgroups(text);
    const stage = MARKERS.findIndex((marker) => marker.test(words));
    let report = open.get(host);
    if (!report || startsAnother(report, stage, message)) {
      open.set(host, (report = { messages: [], stage: -1 }));
    }
    report.isGroup ||= GROUP.test(text);
    if (stage >= 0 || report.stage < LAST) report.messages.push(message);
    if (stage < 0) continue;
    if (report.stage < 0 && reports.push(report.messages) > MAX_REPORTS) {
      fail(`a log is limited to ${MAX_REPORTS} OOM reports. Give a part.`, message.line, 'E2BIG');
    }
    report.stage = stage;
    report.isFailure = stage === 0 && FAILED.test(text);
    report.victim ??= /,pid= *(\d+),uid= *\d+$/.exec(text)?.[1];
  }
  return reports;
}

export function withoutCgroups(text: string): string {
  return text.replace(CGROUP_NAMES, '$1');
}

function startsAnother(report: PartialReport, stage: number, message: KernelMessage): boolean {
  const previous = report.messages.at(-1)?.sinceBoot ?? NaN;
  if (Math.abs((message.sinceBoot ?? NaN) - previous) > MOST_SECONDS) return true;
  if (stage < 0 || (stage === LAST && report.isGroup)) return false;
  const victim = stage === LAST ? KILLED.exec(message.text)?.[1] : undefined;
  const isAnotherVictim = victim !== undefined && victim !== (report.victim ?? victim);
  return stage === 0 || stage <= report.stage || isAnotherVictim || report.isFailure === true;
}
