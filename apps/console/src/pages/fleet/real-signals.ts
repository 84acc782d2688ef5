// The warnings that come from a host's recording, and not from its ledger.
import type { HostHeadroom, ListedIncident } from '@domainset/application';
import { formatBytes, nameDomains } from '@domainset/domain';
import { toneOf } from '../../ui/incident-name.js';
import { counted } from '../../ui/numbers.js';
import { LOW_SHARE, type Signal } from '../../ui/signals.js';

/** `incidents` are the host's own of the last day, newest first. */
export function realSignals(
  real: HostHeadroom | undefined,
  incidents: readonly ListedIncident[],
  now: number,
): Signal[] {
  const danger = shortageIn(real) ?? forecastIn(incidents[0], now);
  const harmful = incidents.filter((each) => toneOf(each) === 'bad').length;
  const signals: Signal[] = [
    { kind: 'danger', amount: Number(danger !== undefined), text: danger ?? '' },
    { kind: 'incident', amount: harmful, text: counted(harmful, 'incident') },
    { kind: 'silent', amount: Number(real?.gap?.cause === 'silent'), text: 'Agent silent' },
  ];
  return signals.filter(({ amount }) => amount > 0);
}

/** The share that is really left where least is. It is 1 where that is not known. */
export function shareLeft(real: HostHeadroom | undefined): number {
  return real?.least && !real.gap ? real.least.headroom / real.least.size : 1;
}

function shortageIn(real: HostHeadroom | undefined): string | undefined {
  if (!real?.least || shareLeft(real) >= LOW_SHARE) return undefined;
  const { domains, headroom } = real.least;
  return `${formatBytes(headroom)} left${domains.length > 0 ? ` on ${nameDomains(domains)}` : ''}`;
}

/** A forecast holds until its time has come, or something else has happened. */
function forecastIn(latest: ListedIncident | undefined, now: number): string | undefined {
  if (!latest?.guard || latest.guard.lever) return undefined;
  const { headroom, rate } = latest.guard;
  const minutes = Math.ceil((Date.parse(latest.time) + (1000 * headroom) / rate - now) / 60_000);
  return minutes > 0 ? `Forecast: full in ${counted(minutes, 'minute')}` : undefined;
}
