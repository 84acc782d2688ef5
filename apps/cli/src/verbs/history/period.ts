import { Option } from '@commander-js/extra-typings';
import { UsageError } from '../../exit.js';
import { hostOption, tenantOption, verb, type Verb } from '../../options.js';
import { style } from '../../render/text.js';
import { formatTime } from '../../render/time.js';
import type { Session } from '../../session.js';
import { either } from '../../either.js';

export interface PeriodFilter {
  readonly host?: string;
  readonly tenant?: string;
  readonly from?: string;
  readonly to?: string;
}

/** A verb about a stretch of time. Its host and tenant are arguments or options alike. */
export function periodVerb(
  ...given: Parameters<typeof verb>
): Verb<[string | undefined, string | undefined], PeriodFilter> {
  return verb(...given)
    .argument('[host]')
    .argument('[tenant]')
    .addOption(hostOption())
    .addOption(tenantOption())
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
  [namedHost, namedTenant]: readonly (string | undefined)[],
  { host, tenant, from, to }: PeriodFilter,
): Promise<PeriodFilter> {
  return {
    host: either('host', namedHost, host),
    tenant: either('tenant', namedTenant, tenant),
    from: await session.when(from),
    to: await session.when(to, { isEnd: true }),
  };
}

export function isRevision(when: string): boolean {
  return /^\d+$/.test(when);
}

export function periodLine(from: string, to: string | undefined): string {
  const spell = (when: string): string =>
    isRevision(when) ? `revision ${when}` : formatTime(when);
  return style.dim(`From ${spell(from)} to ${to === undefined ? 'now' : spell(to)}`);
}
