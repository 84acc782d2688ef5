import { Anchor, Flame, Hourglass, type LucideIcon, Radar } from 'lucide-react';
import type { ReactNode } from 'react';
import type { DomainView, HostDrift, HostView } from '@domainset/application';
import { formatPages, totalPages } from '@domainset/domain';
import { Badge, type Tone } from './notice.js';
import { count, sum } from './numbers.js';

const NEARLY_FULL = 0.9;

/** The kinds of warning that a host can have, most urgent first. */
export const SIGNALS = {
  pressure: { name: 'Pressure', icon: Flame, tone: 'bad' },
  waiting: { name: 'Waiting', icon: Hourglass, tone: 'warn' },
  stranded: { name: 'Stranded', icon: Anchor, tone: 'warn' },
  drift: { name: 'Drift', icon: Radar, tone: 'warn' },
} as const satisfies Record<string, { name: string; icon: LucideIcon; tone: Tone }>;

export type SignalKind = keyof typeof SIGNALS;

export interface Signal {
  readonly kind: SignalKind;
  /** Domains under pressure, waiting requests, stranded bytes or findings of drift. */
  readonly amount: number;
  readonly text: string;
}

export function pressureOn({ pages, used, low, overCapacity }: DomainView): string | undefined {
  if (overCapacity) return 'over capacity';
  if (pages === 0) return undefined;
  if (used === pages) return 'full';
  if (low) return 'low';
  return used >= pages * NEARLY_FULL ? 'nearly full' : undefined;
}

export function signalsOf({ domains, tenants, pageSize }: HostView, drift?: HostDrift): Signal[] {
  const underPressure = domains.filter(pressureOn);
  const [only] = underPressure.length === 1 ? underPressure : [];
  const waiters = sum(tenants, ({ counts }) => counts.waiters);
  const stranded = sum(tenants, (tenant) => totalPages(tenant.stranded));
  const signals: Signal[] = [
    {
      kind: 'pressure',
      amount: underPressure.length,
      text: only
        ? `Domain ${only.id} ${pressureOn(only)}`
        : `${underPressure.length} domains short`,
    },
    { kind: 'waiting', amount: waiters, text: `${count(waiters)} waiting` },
    {
      kind: 'stranded',
      amount: stranded * pageSize,
      text: `${formatPages(stranded, pageSize)} stranded`,
    },
    {
      kind: 'drift',
      amount: drift?.findings.length ?? 0,
      text: drift?.status === 'silent' ? 'Agent silent' : 'Drift',
    },
  ];
  return signals.filter(({ amount }) => amount > 0);
}

export function SignalBadges({ signals }: { readonly signals: readonly Signal[] }): ReactNode {
  return signals.map(({ kind, text }) => (
    <Badge key={kind} tone={SIGNALS[kind].tone} icon={SIGNALS[kind].icon}>
      {text}
    </Badge>
  ));
}
