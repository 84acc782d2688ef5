import { LIMITS, parseIdList, quote } from '@domainset/domain';
import { SAVE_AS_UTF8, UNREADABLE } from '../files/encoding.js';
import { fail, orFail } from '../files/refusals.js';

/** A line of a command's output in lower case with single spaces, and the lines it wrapped onto. */
export interface Row {
  readonly line: number;
  readonly text: string;
  readonly wrapped: string[];
}

const CONTINUATION = /^[\d,(-][\d ,()-]*$/;
const LONGEST_ITEM = `${LIMITS.cpuId}-${LIMITS.cpuId}`.length;

export function toRows(lines: readonly string[]): Row[] {
  const rows: Row[] = [];
  lines.forEach((raw, index) => {
    const text = raw.trim().toLowerCase().replace(/\s+/g, ' ');
    const previous = rows.at(-1);
    if (previous && CONTINUATION.test(text) && /\d/.test(text)) previous.wrapped.push(text);
    else if (text !== '') rows.push({ line: index + 1, text, wrapped: [] });
  });
  return rows;
}

export function unwrapped(row: Row): string {
  return [row.text, ...row.wrapped].join(' ');
}

export function failAt(row: Row, message: string): never {
  const isLegacy = row.text.includes(UNREADABLE);
  return fail(isLegacy ? `this line is in a legacy encoding. ${SAVE_AS_UTF8}` : message, row.line);
}

/** Reads the CPUs after a row's colon: `0 1 2`, `0, 1, 2` or `0-2, 8 (4)`, always ascending. */
export function cpusOf(row: Row): number[] {
  const list = [row.text.slice(row.text.indexOf(':') + 1), ...row.wrapped].join('\n');
  if (/\.\.|…/.test(list)) {
    failAt(row, 'the CPU list is shortened with "...", so its CPUs are unknown. Give all of it.');
  }
  const counted = /\((\d+)\)$/.exec(list);
  const items = joinWrappedItems(list.slice(0, counted?.index));
  const bad = items.find((item) => !/^\d+(?:-\d+)?$/.test(item));
  if (bad !== undefined) failAt(row, `${quote(bad)} is not a CPU number. Copy the output again.`);
  const stray = items.find((item, index) => !follows(item, items[index - 1]));
  if (stray !== undefined) {
    failAt(row, `CPU ${quote(stray)} is out of order, so the list is damaged. Copy it again.`);
  }
  const cpus = orFail(parseIdList(items.join(','), LIMITS.cpuId), row.line);
  if (counted && Number(counted[1]) !== cpus.length) {
    failAt(row, `the list has ${cpus.length} CPUs but says ${counted[0]}. Copy it again.`);
  }
  return cpus;
}

/** A terminal wraps in the middle of a number, which shows as a break in the ascending order. */
function joinWrappedItems(list: string): string[] {
  const items: string[] = [];
  for (const part of list.split('\n')) {
    (part.match(/[^ ,]+/g) ?? []).forEach((item, index) => {
      const last = index === 0 ? items.at(-1) : undefined;
      const isSplit =
        last !== undefined &&
        last.length < LONGEST_ITEM &&
        !(follows(item, last) && follows(last, items.at(-2)));
      if (isSplit) items[items.length - 1] = last + item;
      else items.push(item);
    });
  }
  return items;
}

function follows(item: string, previous: string | undefined): boolean {
  if (previous === undefined) return true;
  return parseInt(item, 10) > parseInt(previous.slice(previous.lastIndexOf('-') + 1), 10);
}
