import { isRefusal, type Refusal } from '@domainset/domain';
import { detectEncoding } from '../files/encoding.js';
import { readPaste } from '../files/read-paste.js';
import { fail } from '../files/refusals.js';
import { parseWhen } from '../time/parse-when.js';
import type { Perspective } from '../time/perspective.js';
import { type KernelMessage, kernelMessages } from './kernel-log.js';
import type { OomReport } from './oom-report.js';
import { splitReports } from './passages.js';
import { readReport } from './read-report.js';

/** A report takes some 10 KiB and 100 bytes for each process. */
export const MAX_OOM_BYTES = 16 * 2 ** 20;

const LIMIT = { what: "a kernel's log", bytes: MAX_OOM_BYTES };

/**
 * Reads every OOM report in a log, in the log's order, and refuses one that has none. `source`
 * names it in refusals. Seconds since boot give a `time` only if `from` knows the boot.
 */
export function parseOomReports(
  bytes: Uint8Array,
  source: string,
  from: Perspective,
): Promise<OomReport[] | Refusal> {
  // A crash leaves a run of zeros in a log file, where its last lines should be.
  const hasHoles =
    bytes.length <= LIMIT.bytes && bytes.includes(0) && detectEncoding(bytes) === 'utf-8';
  const mended = hasHoles ? bytes.filter((byte) => byte !== 0) : bytes;
  return readPaste(mended, source, LIMIT, async (lines) => {
    const reports: OomReport[] = [];
    for (const messages of splitReports(kernelMessages(lines))) {
      reports.push(await toReport(messages, from));
    }
    if (reports.length > 0) return reports;
    return fail(
      'there is no OOM report in it. Give the output of `journalctl -k` or `dmesg`, from "invoked oom-killer" to "Killed process".',
    );
  });
}

async function toReport(messages: KernelMessage[], from: Perspective): Promise<OomReport> {
  const stamped = messages.find(({ stamp, sinceBoot }) => (stamp ?? sinceBoot) !== undefined);
  const { line = 1, host, stamp, sinceBoot } = stamped ?? messages[0] ?? {};
  const texts = messages.map(({ text }) => text);
  const report = { line, host, sinceBoot, ...readReport(texts, line) };
  const canCount = sinceBoot !== undefined && from.boot !== undefined;
  const written = stamp ?? (canCount ? `[${sinceBoot.toFixed(6)}]` : undefined);
  if (written === undefined) return report;
  const when = await parseWhen(written, from);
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
    // As the kernel gave them, so that a process's name cannot break a line.
    return {
      line,
      sinceBoot,
      ...facts,
      text: messages.map((each) => lines[each.line - 1]).join('\n'),
    };
  });
}
