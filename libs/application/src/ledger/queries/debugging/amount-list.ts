import { type AmountsByDomain, isRefusal, orThrow, type Refusal, refuse } from '@domainset/domain';
import { expected } from '../../../shapes/expected.js';
import { PORTION, text } from '../../../shapes/rule.js';
import { AMOUNTS_BY_DOMAIN } from '../../../shapes/rules.js';
import { normalised, parsedBy, readValue, type Rule } from '../../../shapes/shape.js';

export const NONE = 'none';

const LIST = text(65_536, 1);

function isNone(value: unknown): boolean {
  return typeof value === 'string' && value.trim().toLowerCase() === NONE;
}

export const AMOUNT_OR_NONE: Rule<string> = {
  ...PORTION,
  normalise: (given) => (isNone(given) ? NONE : normalised(PORTION, given)),
};

/** Amounts by domain as one text, which fits a query string: `0=16GiB,1=8GiB`, or `none`. */
export const AMOUNT_LIST = parsedBy({ type: 'string', example: '0=16GiB,1=8GiB' }, (given) => {
  const list = readValue(LIST, given);
  const amounts = isRefusal(list) ? list : parse(list);
  return isRefusal(amounts) ? amounts : list;
});

export function amountsIn(list: string): AmountsByDomain {
  return orThrow(parse(list));
}

function parse(list: string): AmountsByDomain | Refusal {
  if (isNone(list)) return {};
  const amounts = new Map<string, string>();
  for (const pair of list.split(/,(?=\s*\d+\s*=)/)) {
    const [id = '', amount, extra] = pair.split('=').map((part) => part.trim());
    if (amount === undefined || extra !== undefined)
      return expected('DOMAIN=AMOUNT, such as 0=16GiB', pair);
    if (amounts.has(id)) return refuse('EINVAL', 'a domain is given twice. Keep one.');
    amounts.set(id, amount);
  }
  return readValue(AMOUNTS_BY_DOMAIN, Object.fromEntries(amounts));
}
