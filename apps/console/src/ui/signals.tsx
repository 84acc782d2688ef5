import {
  Anchor,
  Flame,
  Hourglass,
  type LucideIcon,
  Radar,
  TrendingUp,
  WifiOff,
  Zap,
} from 'lucide-react';
import type { ReactNode } from 'react';
import type { DomainView, HostDrift, HostView } from '@domainset/application';
import { formatPages, totalPages } from '@domainset/domain';
import { Badge, type Tone } from './notice.js';
import { count, sum } from './numbers.js';

const NEARLY_FULL = 0.9;
/** With less than this share really left, a domain is short. */
export const LOW_SHARE = 0.05;

/** The kinds of warning that a host can have, most urgent first. */
export const SIGNALS = {
  danger: { name: 'Running out', icon: TrendingUp, tone: 'bad' },
  incident: { name: 'Last 24 h', icon: Zap, tone: 'bad' },
  silent: { name: 'Silent', icon: WifiOff, tone: 'warn' },
  pressure: { name: 'Pressure', icon: Flame, tone: 'warn' },
  waiting: { name: 'Waiting', icon: Hourglass, tone: 'warn' },
  stranded: { name: 'Stranded', icon: Anchor, tone: 'warn' },
  drift: { name: 'Drift', icon: Radar, tone: 'warn' },
} as const satisfies Record<string, { name: string; icon: LucideIcon; tone: Tone }>;

export type SignalKind = keyof typeof SIGNALS;

export interface Signal {
  readonly kind: SignalKind;
  /** How many incidents, domains, requests, bytes or findings. */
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
  const isSilent = drift?.status === 'silent';
  const signals: Signal[] = [
    { kind: 'silent', amount: Number(isSilent), text: 'Agent silent' },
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
    { kind: 'drift', amount: (drift?.findings.length ?? 0) - Number(isSilent), text: 'Drift' },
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
