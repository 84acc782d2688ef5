import { textOfName, unescapeBytes } from '../files/kernel-names.js';

/** One message of the kernel or of a daemon that kills, without what a log puts before it. */
export interface KernelMessage {
  readonly line: number;
  readonly text: string;
  /** The time of day, as written. */
  readonly stamp?: string;
  readonly sinceBoot?: number;
  readonly host?: string;
  /** Absent for the kernel, and where the log does not say. */
  readonly program?: string;
}

type Parts = Omit<KernelMessage, 'line'>;

/** The kernel's longest message is 1 KiB, and escapes can make it four times that. */
const LONGEST_LINE = 5_000;
const KMSG = /^\d{1,4},\d{1,20},(\d{1,15}),[^;]{0,80};(.*)/;
/** A file name from grep, a priority, or the facility and level of `dmesg -x`. */
const LABEL =
  /^(?:[/a-z][\w./-]{0,80}:(?=[A-Z]\p{Ll}{2}[ .]|\d{4}-\d\d|\d{10}\.|\[[ \d.]+\]))?(?:<\d{1,3}>(?:1 )?|kern +:\w+ *: )?/u;
const STAMP = new RegExp(
  `^(?:${[
    /\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d[\d.,]*(?:Z|[+-][\d:]{4,5})?/,
    /\p{L}{2,3} \d{4}-\d\d-\d\d \d\d:\d\d:\d\d [\w+-]+/u,
    /\p{L}{3,4} +\d\d? \d\d:\d\d:\d\d[\d.]*/u,
    /\d{10}\.\d+/,
  ]
    .map(({ source }) => source)
    .join('|')})(?= )`,
  'u',
);
/** dmesg's seconds since boot, its time of day, or its time since the line before. */
const BRACKETS =
  /^\[(?: *(\d{1,9}\.\d+)|([^\]<]{3,40}\d\d:\d\d[^\]<]{0,20})| *\+[\d.]+)? *(?:<[ \d.]+>)?\]/;
const KERNEL_TAG = /^(?:([\w.-]+) )?(?:kern\.\w+ )?kernel(?:\[\d+\])?(?::| - - -)/;
const DAEMONS = /^(?:systemd|systemd-oomd|earlyoom)$/;
const DAEMON_TAG = /^(?:([\w.-]+) )?(systemd|systemd-oomd|earlyoom)\[\d+\]:/;
const OTHER_TAG = /^[\w.-]+ [^\s:]+\[\d+\]: /;
const CALLER = /^\[ *[TC]\d+\]/;
/** dmesg and the journal break a message where its victim's name holds a line break. */
const BROKEN_KILL = /Killed process \d{1,10}(?:, UID \d+,)? \((?:[^)]{0,15}|.{0,14}[^)])$/s;

/** Reads dmesg, /dev/kmsg, the journal and syslog, in each of their output formats. */
export function* kernelMessages(lines: readonly string[]): Generator<KernelMessage> {
  let stamp: string | undefined;
  let broken: KernelMessage | undefined;
  for (const [index, whole] of lines.entries()) {
    const text = whole.trim().slice(0, LONGEST_LINE);
    const parts = fromKmsg(text) ?? fromJson(text) ?? fromLog(text, stamp);
    if (!parts?.text) continue;
    stamp = parts.stamp;
    const message: KernelMessage = broken
      ? { ...broken, text: `${broken.text}\n${parts.text}` }
      : { ...parts, line: index + 1 };
    broken = BROKEN_KILL.test(message.text) ? message : undefined;
    if (!broken) yield message;
  }
  if (broken) yield broken;
}

function fromKmsg(line: string): Parts | undefined {
  const [, micros, escaped] = KMSG.exec(line) ?? [];
  if (escaped === undefined) return undefined;
  return { text: unescapeBytes(escaped).trim(), sinceBoot: Number(micros) / 1e6 };
}

/** `journalctl -o json`. */
function fromJson(line: string): Parts | undefined {
  if (!/^\{\s*"/.test(line)) return undefined;
  const field = (name: string): string | undefined => jsonField(line, name);
  const micros = /^\d{1,15}$/.exec(field('_SOURCE_MONOTONIC_TIMESTAMP') ?? '')?.[0];
  const program =
    (field('_TRANSPORT') ?? 'kernel') === 'kernel' ? undefined : (field('SYSLOG_IDENTIFIER') ?? '');
  return {
    text: program === undefined || DAEMONS.test(program) ? (field('MESSAGE')?.trim() ?? '') : '',
    program,
    stamp: field('__REALTIME_TIMESTAMP'),
    sinceBoot: micros === undefined ? undefined : Number(micros) / 1e6,
    host: field('_HOSTNAME'),
  };
}

/** The line may be cut short, so only the field is parsed. Unprintable text is a list of bytes. */
function jsonField(line: string, name: string): string | undefined {
  const pattern = new RegExp(String.raw`"${name}" ?: ?("(?:[^"\\]|\\.)*"|\[[\d, ]*\])`, 's');
  const json = pattern.exec(line)?.[1];
  if (json === undefined) return undefined;
  try {
    const value = JSON.parse(json) as string | number[];
    return typeof value === 'string' ? value : textOfName(Buffer.from(value));
  } catch {
    return json.slice(1, -1);
  }
}

/** Ignores other programs' lines, because they may quote a kernel message. */
function fromLog(line: string, lastStamp: string | undefined): Parts | undefined {
  let rest = line.replace(LABEL, '');
  const take = (pattern: RegExp): (string | undefined)[] => {
    const match = pattern.exec(rest);
    rest = rest.slice(match?.[0].length).trimStart();
    return match ?? [];
  };
  const [stamp] = take(STAMP);
  const outer = take(BRACKETS);
  const [tag, host, program] = take(KERNEL_TAG.test(rest) ? KERNEL_TAG : DAEMON_TAG);
  if (tag === undefined && stamp !== undefined && OTHER_TAG.test(rest)) return undefined;
  const [brackets, seconds = outer[1], clock = outer[2]] = take(BRACKETS);
  take(CALLER);
  const isDelta = /^\[ *\+/.test(brackets ?? outer[0] ?? '');
  return {
    text: rest,
    stamp: stamp ?? clock?.trim() ?? (isDelta ? lastStamp : undefined),
    sinceBoot: seconds === undefined ? undefined : Number(seconds),
    host,
    program,
  };
}
