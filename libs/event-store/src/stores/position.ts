import { quote, RefusalError } from '@domainset/domain';
import type { Position } from '../event-store.js';

const HASH_PREFIX_LENGTH = 16;

/** A store's own offset, then the start of that event's hash, which ties the offset to one log. */
export function positionAt(offset: number | string, hash: string): Position {
  // A mangled hash can hold anything, and a position must stay safe in a URL.
  return `${offset}-${hash.slice(0, HASH_PREFIX_LENGTH).replace(/\W/g, '_')}`;
}

/** Any caller can cause this error, so it does not reveal where the store is. */
export function foreignPosition(position: Position): RefusalError {
  return new RefusalError(
    'EINVAL',
    `${quote(position)} is not a position in this log. ` +
      'The log may have been replaced: read it again from the start.',
  );
}
