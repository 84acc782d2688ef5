import { quote, RefusalError } from '@domainset/domain';

/** Reads `MOMENT:PLACE`. The number pins later pages to the moment that the first was about. */
export function readCursor(cursor: string | undefined): [moment?: number, place?: string] {
  if (cursor === undefined) return [];
  const [, moment, place] = /^(\d{1,14}):([\w.,-]+)$/.exec(cursor) ?? [];
  if (place !== undefined) return [Number(moment), place];
  const remedy = 'Give the "next" of the page before.';
  throw new RefusalError('EINVAL', `${quote(cursor)} is not a cursor of this query. ${remedy}`);
}
