import { LIMITS } from '@domainset/domain';
import { AMOUNT, integer, mapOf, text } from './rule.js';
import { normalised, type Rule } from './shape.js';

export const MOST_DOMAINS = LIMITS.domainId + 1;

export const DOMAIN_ID = integer(0, LIMITS.domainId);
export const CPU = integer(0, LIMITS.cpuId);
export const REVISION = integer(0);
export const AMOUNTS_BY_DOMAIN = mapOf(DOMAIN_ID, AMOUNT, MOST_DOMAINS);

/** A time or a revision number, read by `parseWhen` once the query runs. */
export const WHEN = normalisedText(100, '2026-03-01T14:00:00Z', (given) =>
  typeof given === 'number' ? String(given) : given,
);

/** Long enough for every domain id, one by one. Only a host can say whether it is valid. */
export const DOMAINSET = normalisedText(8_192, 'interleave:0-1', (given) =>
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
