import { type Amount, orThrow, RefusalError, toPages } from '@domainset/domain';
import type { Figure, GaugeScope } from './gauge.js';

/** Exactly one of the bounds, or `stranded`. */
export interface ConditionInput extends GaugeScope {
  readonly usedAbove?: Amount;
  readonly usedBelow?: Amount;
  readonly freeAbove?: Amount;
  readonly freeBelow?: Amount;
  readonly stranded?: boolean;
}

export interface Condition {
  readonly figure: Figure;
  /** In words, as in "acme's use of domain 0 is above 4GiB". */
  readonly text: string;
  holds(bytes: number | undefined, pageSize: number): boolean;
}

export function readCondition(input: ConditionInput): Condition {
  const { tenant, usedAbove, usedBelow, freeAbove, freeBelow, stranded } = input;
  const candidates = [
    ['used', 'above', usedAbove],
    ['used', 'below', usedBelow],
    ['free', 'above', freeAbove],
    ['free', 'below', freeBelow],
    ['stranded', 'above', stranded ? '0B' : undefined],
  ] as const;
  const [given, ...others] = candidates.filter(([, , amount]) => amount !== undefined);
  if (!given || others.length > 0) {
    const choices = 'used above, used below, free above, free below, or stranded';
    throw new RefusalError('EINVAL', `Give exactly one condition: ${choices}.`);
  }
  const [figure, side, amount = ''] = given;
  if (figure === 'free' && tenant !== undefined) {
    throw new RefusalError('EINVAL', 'Free memory belongs to no tenant. Leave the tenant out.');
  }
  let bound = { pageSize: 0, bytes: 0 };
  return {
    figure,
    text: inWords(input, figure, `${side} ${amount}`),
    holds(bytes, pageSize): boolean {
      if (bound.pageSize !== pageSize) {
        // Figures are whole pages, so rounding the bound this way changes no comparison.
        const pages = orThrow(toPages(amount, pageSize, side === 'above' ? 'down' : 'up'));
        bound = { pageSize, bytes: pages * pageSize };
      }
      return bytes !== undefined && (side === 'above' ? bytes > bound.bytes : bytes < bound.bytes);
    },
  };
}

function inWords({ tenant, domain }: GaugeScope, figure: Figure, bound: string): string {
  const place = domain === undefined ? '' : ` on domain ${domain}`;
  if (figure === 'stranded') return `${tenant ?? 'a tenant'} has pages outside its mask${place}`;
  if (figure === 'free') return `free memory${place} is ${bound}`;
  return `${tenant === undefined ? 'total' : `${tenant}'s`} use${place} is ${bound}`;
}
