import { LIMITS } from '../limits.js';

export const PAGE_SIZE_RULE = 'a power of two from 512 B to 16 GiB';

export function isPageSize(bytes: number): boolean {
  const inRange = bytes >= LIMITS.smallestPageSize && bytes <= LIMITS.largestPageSize;
  return inRange && 2 ** Math.round(Math.log2(bytes)) === bytes;
}

export const DEFAULT_PAGE_SIZE = 4096;
