import { isRefusal, mapOrRefuse, type Refusal, refuse } from '../refusal.js';
import { quote } from './text.js';

const ITEM = /^(\^?)(\d+)(?:-(\d+))?$/;

interface Item {
  readonly first: number;
  readonly last: number;
  readonly isRemoved: boolean;
}

/**
 * Reads `0-3,8` into ascending, distinct ids. An empty text is an empty list. Items may also be
 * separated by spaces (systemd) or semicolons (Proxmox), and `^2` removes an earlier id (libvirt).
 */
export function parseIdList(text: string, highest: number): number[] | Refusal {
  const items = readItems(text, highest);
  if (isRefusal(items)) return items;
  const listed = new Uint8Array(items.reduce((most, { last }) => Math.max(most, last + 1), 0));
  for (const { first, last, isRemoved } of items) listed.fill(isRemoved ? 0 : 1, first, last + 1);
  const ids: number[] = [];
  for (let id = listed.indexOf(1); id >= 0; id = listed.indexOf(1, id + 1)) ids.push(id);
  return ids;
}

/** The ids that a list repeats, or removes with `^` although it does not contain them. */
export function redundantIds(text: string, highest: number): number[] {
  const items = readItems(text, highest);
  const [listed, redundant] = [new Set<number>(), new Set<number>()];
  for (const { first, last, isRemoved } of isRefusal(items) ? [] : items) {
    for (let id = first; id <= last; id++) {
      if (listed.has(id) !== isRemoved) redundant.add(id);
      else if (!listed.delete(id)) listed.add(id);
    }
  }
  return [...redundant].sort((a, b) => a - b);
}

function readItems(text: string, highest: number): Item[] | Refusal {
  const spaced = text.trim().replace(/\s+/g, ' ');
  if (spaced === '') return [];
  const parts = spaced.replace(/ ?([-,;]) ?/g, '$1').split(/[ ,;](?!$)/);
  return mapOrRefuse(parts, (part) => {
    const [, caret, first, last = first] = ITEM.exec(part.replace(/[,;]$/, '')) ?? [];
    if (first === undefined) {
      return refuse('EINVAL', `${quote(text)} is not a list of ids. Write it as 0-3,8.`);
    }
    if (Number(last) < Number(first)) {
      return refuse('EINVAL', `the range ${quote(part)} runs backwards. Put the lower id first.`);
    }
    if (Number(last) > highest) {
      return refuse('EINVAL', `${quote(part)} is out of range. Ids run from 0 to ${highest}.`);
    }
    return { first: Number(first), last: Number(last), isRemoved: caret === '^' };
  });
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

/** In order, and each once. */
export function ascending(ids: Iterable<number>): number[] {
  return [...new Set(ids)].sort((a, b) => a - b);
}
