import {
  DEVICE_PATTERN,
  exactBytes,
  isDeviceName,
  isRefusal,
  LIMITS,
  parseHugePageSize,
  parsePool,
  quote,
  refuse,
} from '@domainset/domain';
import { expected } from './expected.js';
import { integer, mapOf, PORTION, text } from './rule.js';
import { normalised, parsedBy, type Rule } from './shape.js';

export const MOST_DOMAINS = LIMITS.domainId + 1;

export const DOMAIN_ID = integer(0, LIMITS.domainId);
export const CPU = integer(0, LIMITS.cpuId);
export const REVISION = integer(0);
export const AMOUNTS_BY_DOMAIN = mapOf(DOMAIN_ID, PORTION, MOST_DOMAINS);
export const SECONDS = integer(1, LIMITS.seconds);
export const WORKLOAD = text(LIMITS.workloadLength, 1);

const POOL = parsedBy<string | number>({ type: 'string', example: '0/1GiB' }, (given) =>
  parsePool(String(given)),
);

export const AMOUNTS_BY_POOL = mapOf(
  POOL,
  PORTION,
  MOST_DOMAINS * (LIMITS.hugePageSizesPerDomain + 1),
);

export const HUGE_PAGE_SIZE = parsedBy<string>({ type: 'string', example: '2MiB' }, (given) => {
  if (typeof given !== 'string') return expected('a page size such as "2MiB"', given);
  const bytes = parseHugePageSize(given);
  return isRefusal(bytes) ? bytes : exactBytes(bytes);
});

export const DEVICE = parsedBy<string>({ type: 'string', pattern: DEVICE_PATTERN }, (given) => {
  if (typeof given !== 'string') return expected('a name such as "eth0"', given);
  const rule = 'a device is named by 1-64 letters, digits, ".", ":", "@", "_" or "-"';
  return isDeviceName(given) ? given : refuse('EINVAL', `${quote(given)} cannot be used: ${rule}.`);
});

/** A time or a revision number. `Times` converts a time to UTC before the query runs. */
export const WHEN = normalisedText(100, '2026-03-01T14:00:00Z', (given) =>
  typeof given === 'number' ? String(given) : given,
);

/** Long enough for every domain id with a weight. Only a host can say whether it is valid. */
export const DOMAINSET = normalisedText(16_384, 'interleave:0-1', (given) =>
  typeof given === 'string' ? given.trim().toLowerCase() : given,
);

function normalisedText(
  longest: number,
  example: string,
  tidy: (given: unknown) => unknown,
): Rule<string> {
  const rule = text(longest, 1);
  return {
    ...rule,
    schema: { ...rule.schema, example },
    normalise: (given) => normalised(rule, tidy(given)),
  };
}
