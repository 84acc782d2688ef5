import { isRefusal, type Refusal } from '@domainset/domain';
import { detectEncoding } from '../files/encoding.js';
import { readPaste } from '../files/read-paste.js';
import { fail } from '../files/refusals.js';
import { parseWhen } from '../time/parse-when.js';
import type { TimeContext } from '../time/time-context.js';
import { type KernelMessage, kernelMessages } from './kernel-log.js';
import type { OomReport } from './oom-report.js';
import { readReport } from './read-report.js';
import { splitReports } from './split-reports.js';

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
    for (const messages of splitReports(kernelMessages(lines))) {
      reports.push(await toReport(messages, context));
    }
    if (reports.length > 0) return reports;
    return fail(
      'there is no OOM report in it. Give the output of `journalctl -k` or `dmesg`, from "invoked oom-killer" to "Killed process".',
    );
  });
}

async function toReport(messages: KernelMessage[], context: TimeContext): Promise<OomReport> {
  const stamped = messages.find(({ stamp, sinceBoot }) => (stamp ?? sinceBoot) !== undefined);
  const { line = 1, host, stamp, sinceBoot } = stamped ?? messages[0] ?? {};
  const texts = messages.map(({ text }) => text);
  const report = { line, host, sinceBoot, ...readReport(texts, line) };
  if (stamp === undefined) return report;
  const when = await parseWhen(stamp, context);
  if ('time' in when) return { ...report, time: when.time };
  const cause = isRefusal(when) ? ` ${when.message}` : '';
  return { ...report, warnings: [...report.warnings, `Its time is left out.${cause}`] };
}

/** For a reader of the live log: each report among these lines, with its own text. */
export function oomReportsIn(lines: readonly string[]): (OomReport & { readonly text: string })[] {
  return splitReports(kernelMessages(lines)).map((messages) => {
    const { line = 1, sinceBoot } = messages.at(-1) ?? {};
    const facts = readReport(
      messages.map(({ text }) => text),
      line,
    );
    // Keep the raw, escaped lines, so that a process's name cannot add a line break.
    return {
      line,
      sinceBoot,
      ...facts,
      text: messages.map((each) => lines[each.line - 1]).join('\n'),
    };
  });
}
