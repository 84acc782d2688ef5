import { isRefusal, type Refusal } from '@domainset/domain';
import { detectEncoding } from '../files/encoding.js';
import { readPaste } from '../files/read-paste.js';
import { fail } from '../files/refusals.js';
import { parseWhen } from '../time/parse-when.js';
import type { TimeContext } from '../time/time-context.js';
import { kernelMessages } from './kernel-log.js';
import type { OomReport } from './oom-report.js';
import { type FoundReport, otherKillsIn } from './other-killers.js';
import { readReport } from './read-report.js';
import { MAX_REPORTS, splitReports } from './split-reports.js';

/** A report takes some 10 KiB and 100 bytes for each process. */
export const MAX_OOM_BYTES = 16 * 2 ** 20;

const LIMIT = { what: "a kernel's log", bytes: MAX_OOM_BYTES };

/** Reads a log's OOM reports in order, and refuses a log with none. `source` names it in refusals. */
export function parseOomReports(
  bytes: Uint8Array,
  source: string,
  context: TimeContext,
): Promise<OomReport[] | Refusal> {
  // A crash leaves a run of zeros in a log file, where its last lines should be.
  const hasHoles =
    bytes.length <= LIMIT.bytes && bytes.includes(0) && detectEncoding(bytes) === 'utf-8';
  const withoutHoles = hasHoles ? bytes.filter((byte) => byte !== 0) : bytes;
  return readPaste(withoutHoles, source, LIMIT, async (lines) => {
    const reports: OomReport[] = [];
    for (const found of reportsIn(lines)) reports.push(await toReport(found, context));
    if (reports.length > 0) return reports;
    return fail(
      'there is no OOM report in it. Give the output of `journalctl` or `dmesg`: the lines from "invoked oom-killer" to ' +
        '"Killed process", or those of systemd-oomd or earlyoom. On FreeBSD, give /var/log/messages.',
    );
  });
}

function reportsIn(lines: readonly string[]): FoundReport[] {
  const all = [...kernelMessages(lines)];
  const ofKernel = splitReports(all).map((messages) => ({
    messages,
    facts: readReport(
      messages.map(({ text }) => text),
      messages[0]?.line ?? 1,
    ),
  }));
  const endOf = ({ messages }: FoundReport): number => messages.at(-1)?.line ?? 0;
  const found = [...ofKernel, ...otherKillsIn(all)].sort((a, b) => endOf(a) - endOf(b));
  if (found.length > MAX_REPORTS)
    fail(`a log is limited to ${MAX_REPORTS} OOM reports. Give a part.`, undefined, 'E2BIG');
  return found;
}

async function toReport(
  { messages, facts }: FoundReport,
  context: TimeContext,
): Promise<OomReport> {
  const own = facts.killer ? messages.slice(-1) : messages;
  const stamped = own.find(({ stamp, sinceBoot }) => (stamp ?? sinceBoot) !== undefined);
  const { line = 1, host, stamp, sinceBoot } = stamped ?? own[0] ?? {};
  const report = { line, host, sinceBoot, ...facts };
  if (stamp === undefined) return report;
  const when = await parseWhen(stamp, context);
  if ('time' in when) return { ...report, time: when.time };
  const cause = isRefusal(when) ? ` ${when.message}` : '';
  return { ...report, warnings: [...report.warnings, `Its time is left out.${cause}`] };
}

/** For a reader of the live log: each report among these lines, with its own text. */
export function oomReportsIn(lines: readonly string[]): (OomReport & { readonly text: string })[] {
  return reportsIn(lines).map(({ messages, facts }) => {
    const { line = 1, sinceBoot } = messages.at(-1) ?? {};
    // Keep the raw, escaped lines, so that a process's name cannot add a line break.
    return {
      line,
      sinceBoot,
      ...facts,
      text: messages.map((each) => lines[each.line - 1]).join('\n'),
    };
  });
}
