import { useMemo } from 'react';
import type { HostDrift, HostHeadroom, HostView, ListedIncident } from '@domainset/application';
import { everyPage } from '@domainset/client';
import { HOUR_MS, isoTime } from '../../moment/time.js';
import { type Ask, useAnswer } from '../../service/answers.js';
import { useSession } from '../../service/session.js';
import { type Signal, type SignalKind, SIGNALS, signalsOf } from '../../ui/signals.js';
import { realSignals, shareLeft } from './real-signals.js';

export interface FleetHost {
  readonly view: HostView;
  readonly real?: HostHeadroom;
  /** The most urgent first. */
  readonly signals: readonly Signal[];
}

export interface Fleet {
  readonly now: number;
  /** In the order of their names, with `node9` before `node10`. */
  readonly views: readonly HostView[];
  readonly drift: ReadonlyMap<string, HostDrift>;
  /** Those of the day before `now`, newest first. */
  readonly incidents: readonly ListedIncident[];
}

const NATURAL = new Intl.Collator('en', { numeric: true });
/** Real use causes no event, and reading it takes a look at every host's recording. */
const REAL_USE_MS = 10_000;

export async function readFleet(ask: Ask, at: string | undefined): Promise<Fleet> {
  const now = at === undefined ? Date.now() : Date.parse(at);
  const [views, drift] = await Promise.all([ask('hosts', { at }), readDrift(ask, at)]);
  const { items } = await ask('incidents', { from: isoTime(now - 24 * HOUR_MS), to: at });
  const sorted = views.toSorted((a, b) => NATURAL.compare(a.host, b.host));
  return { now, views: sorted, drift, incidents: items };
}

async function readDrift(ask: Ask, at: string | undefined): Promise<Map<string, HostDrift>> {
  const byHost = new Map<string, HostDrift>();
  for await (const items of everyPage((after) => ask('drift', { at, after }))) {
    for (const item of items) byHost.set(item.host, item);
  }
  return byHost;
}

export function useHeadroom(at: string | undefined): ReturnType<typeof useAnswer<'headroom'>> {
  const { isOperator } = useSession();
  const everyMs = at === undefined ? REAL_USE_MS : undefined;
  return useAnswer('headroom', { at }, { enabled: isOperator, once: true, everyMs });
}

export function useHosts(fleet: Fleet, headroom: readonly HostHeadroom[] | undefined): FleetHost[] {
  return useMemo(() => {
    const byHost = new Map(headroom?.map((each) => [each.host, each]));
    return fleet.views.map((view) => {
      const real = byHost.get(view.host);
      const incidents = fleet.incidents.filter(({ host }) => host === view.host);
      const all = [
        ...realSignals(real, incidents, fleet.now),
        ...signalsOf(view, fleet.drift.get(view.host)),
      ];
      // The ledger and the recording may both show that the agent is silent.
      return { view, real, signals: [...new Map(all.map((each) => [each.kind, each])).values()] };
    });
  }, [fleet, headroom]);
}

/**
 * The worst first. A host matches if its own or its tenants' names contain every search word, or if
 * it is among those that run a workload of that name.
 */
export function select(
  hosts: readonly FleetHost[],
  { search, running, only }: { search: string; running: readonly string[]; only?: SignalKind },
): FleetHost[] {
  const words = search.toLowerCase().match(/\S+/g) ?? [];
  return hosts
    .filter(({ view, signals }) => {
      const names = [view.host, ...view.tenants.map(({ tenant }) => tenant)]
        .join(' ')
        .toLowerCase();
      const isWanted = only === undefined || signals.some(({ kind }) => kind === only);
      return (
        isWanted && (running.includes(view.host) || words.every((word) => names.includes(word)))
      );
    })
    .sort((a, b) => urgencyRank(a) - urgencyRank(b) || shareLeft(a.real) - shareLeft(b.real));
}

function urgencyRank({ signals: [worst] }: FleetHost): number {
  const kinds = Object.keys(SIGNALS);
  return worst ? kinds.indexOf(worst.kind) : kinds.length;
}
