import { type Refusal, refuse } from '../refusal.js';
import { quote } from './text.js';

const RANGE = /^\s*(\d+)\s*(?:-\s*(\d+)\s*)?$/;

/** Reads `0-3,8` into ascending, distinct ids. An empty text is an empty list. */
export function parseIdList(text: string, highest: number): number[] | Refusal {
  if (text.trim() === '') return [];
  const ranges: [first: number, last: number][] = [];
  for (const part of text.split(',')) {
    const match = RANGE.exec(part);
    if (!match) return refuse('EINVAL', `${quote(text)} is not a list of ids. Write it as 0-3,8.`);
    const first = Number(match[1]);
    const last = Number(match[2] ?? first);
    if (last < first) {
      return refuse('EINVAL', `the range ${quote(part)} runs backwards. Put the lower id first.`);
    }
    if (last > highest) {
      return refuse('EINVAL', `${quote(part)} is out of range. Ids run from 0 to ${highest}.`);
    }
    ranges.push([first, last]);
  }
  const ids: number[] = [];
  for (const [first, last] of ranges.sort((a, b) => a[0] - b[0])) {
    for (let id = Math.max(first, (ids.at(-1) ?? -1) + 1); id <= last; id++) ids.push(id);
  }
  return ids;
}

/** Writes ascending ids as `0-3,8`. */
export function formatIdList(ids: readonly number[]): string {
  let text = '';
  ids.forEach((id, index) => {
    if (ids[index - 1] !== id - 1) text += index === 0 ? `${id}` : `,${id}`;
    else if (ids[index + 1] !== id + 1) text += `-${id}`;
  });
  return text;
}

/** `domain 2` or `domains 0-1`, for messages. */
export function nameDomains(ids: readonly number[]): string {
  return `${ids.length === 1 ? 'domain' : 'domains'} ${formatIdList(ids)}`;
}
