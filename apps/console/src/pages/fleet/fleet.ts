import type { HostDrift, HostView } from '@domainset/application';
import { everyPage } from '@domainset/client';
import type { Ask } from '../../service/answers.js';
import { type Signal, type SignalKind, SIGNALS, signalsOf } from '../../ui/signals.js';

export interface FleetHost {
  readonly view: HostView;
  readonly signals: readonly Signal[];
}

const NATURAL = new Intl.Collator('en', { numeric: true });

/** In the order of the hosts' names, with `node9` before `node10`. */
export async function readFleet(ask: Ask, at: string | undefined): Promise<FleetHost[]> {
  const [views, drift] = await Promise.all([ask('hosts', { at }), readDrift(ask, at)]);
  return views
    .toSorted((a, b) => NATURAL.compare(a.host, b.host))
    .map((view) => ({ view, signals: signalsOf(view, drift.get(view.host)) }));
}

async function readDrift(ask: Ask, at: string | undefined): Promise<Map<string, HostDrift>> {
  const byHost = new Map<string, HostDrift>();
  for await (const items of everyPage((after) => ask('drift', { at, after }))) {
    for (const item of items) byHost.set(item.host, item);
  }
  return byHost;
}

/** Hosts whose own or tenants' names contain every search word, the most urgent first. */
export function select(
  hosts: readonly FleetHost[],
  search: string,
  only?: SignalKind,
): FleetHost[] {
  const words = search.toLowerCase().match(/\S+/g) ?? [];
  return hosts
    .filter(({ view, signals }) => {
      const names = [view.host, ...view.tenants.map(({ tenant }) => tenant)]
        .join(' ')
        .toLowerCase();
      const isWanted = only === undefined || signals.some(({ kind }) => kind === only);
      return isWanted && words.every((word) => names.includes(word));
    })
    .sort((a, b) => urgencyRank(a) - urgencyRank(b));
}

function urgencyRank({ signals: [worst] }: FleetHost): number {
  const kinds = Object.keys(SIGNALS);
  return worst ? kinds.indexOf(worst.kind) : kinds.length;
}
