import { isRefusal, LIMITS } from '@domainset/domain';
import { AMOUNT, integer, mapOf, type Rule, text } from './rule.js';

export const MOST_DOMAINS = LIMITS.domainId + 1;

export const DOMAIN_ID = integer(0, LIMITS.domainId);
export const CPU = integer(0, LIMITS.cpuId);
export const REVISION = integer(0);
export const AMOUNTS_BY_DOMAIN = mapOf(DOMAIN_ID, AMOUNT, MOST_DOMAINS);

/** A time or a revision number, read by `parseWhen` once the query runs. */
export const WHEN: Rule<string> = {
  schema: { type: 'string', example: '2026-03-01T14:00:00Z' },
  read: (value) => text(100, 1).read(typeof value === 'number' ? String(value) : value),
};

/** Long enough for every domain id, one by one. Only a host can say whether it is valid. */
const DOMAINSET_TEXT = text(8_192, 1);

export const DOMAINSET: Rule<string> = {
  schema: { ...DOMAINSET_TEXT.schema, example: 'interleave:0-1' },
  read: (value) => {
    const written = DOMAINSET_TEXT.read(value);
    return isRefusal(written) ? written : written.trim().toLowerCase();
  },
};
