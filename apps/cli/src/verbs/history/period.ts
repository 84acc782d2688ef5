import { Option } from '@commander-js/extra-typings';
import { UsageError } from '../../exit.js';
import { type Scope, scopedVerb, scopeOf } from '../../list-verb.js';
import type { verb, Verb } from '../../options.js';
import { style } from '../../render/text.js';
import { formatMoment } from '../../render/time.js';
import type { Session } from '../../session.js';

export interface PeriodFilter extends Scope {
  readonly from?: string;
  readonly to?: string;
}

export function periodVerb(
  ...given: Parameters<typeof verb>
): Verb<[string | undefined, string | undefined], PeriodFilter> {
  return scopedVerb(...given)
    .option('--from <when>', "start from how things stood at a time or at one host's revision")
    .option('--to <when>', 'end at a time or a revision (default: now)');
}

export function realOption(): Option<'--real'> {
  return new Option('--real', 'ask what workloads really used, not what was granted');
}

/** Refuses the flags that only the ledger can answer. */
export function notWithReal(flags: Readonly<Record<string, unknown>>): void {
  const given = Object.keys(flags).find((flag) => flags[flag] !== undefined);
  if (given) throw new UsageError(`${given} is about grants. Leave out either it or --real.`);
}

export async function readPeriod(
  session: Session,
  [host, tenant]: readonly (string | undefined)[],
  options: PeriodFilter,
): Promise<PeriodFilter> {
  return { ...scopeOf(host, tenant, options), ...(await session.range(options.from, options.to)) };
}

export function periodLine(from: string, to: string | undefined): string {
  return style.dim(`From ${formatMoment(from)} to ${to === undefined ? 'now' : formatMoment(to)}`);
}
