import type { DomainUse, History, RealUse, UseSeries } from '@domainset/application';
import { colourOf } from '../ui/palette.js';
import { CAPACITY, edgesOf, SPIKE } from './history-plot.js';
import type { Layer } from './plot-options.js';
import { byOwner } from './real-use-bar.js';
import { type Lane, stacked } from './step-chart.js';

export const MOST_LANES = 4;

/** One lane for each of the fullest domains: real use as an area, and grants as a line. */
export function lanesOfUse(history: History, use: RealUse | undefined): Lane[] {
  const xs = edgesOf(history, 'time');
  return history.domains
    .map((granted) => {
      const real = use?.domains.find(({ id }) => id === granted.domain);
      const size = real?.bytes ?? granted.size;
      const most = Math.max(...levels(real?.used?.peak ?? granted.peak));
      return { granted, real, size, fullness: size > 0 ? most / size : 0 };
    })
    .sort((a, b) => b.fullness - a.fullness)
    .slice(0, MOST_LANES)
    .sort((a, b) => a.granted.domain - b.granted.domain)
    .map(({ granted: { domain, opening, closing }, real, size }) => {
      const layers: Layer[] = [
        ...(real ? layersOf(real) : []),
        { colour: CAPACITY, values: xs.map(() => size), line: 'dashed' },
        { values: [opening, ...closing], line: 'solid' },
      ];
      const label = `Real use of domain ${domain} over time, against its grants`;
      return { plot: { axis: 'time', xs, layers }, label, title: `Domain ${domain}` };
    });
}

function layersOf({ holders, used }: DomainUse): Layer[] {
  const workloads = holders
    .toSorted(byOwner)
    .map(({ tenant, mean }) => ({ colour: colourOf(tenant), values: levels(mean) }));
  const rest = used ? [{ colour: SPIKE, values: levels(used.peak) }] : [];
  return [...rest, ...stacked(workloads)];
}

/** A gap is left empty, and the timeline hatches it. */
function levels(values: UseSeries['mean']): number[] {
  return [...values, values.at(-1)].map((bytes) => bytes ?? 0);
}
