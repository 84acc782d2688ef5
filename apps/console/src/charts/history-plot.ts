import type { History, HistorySeries } from '@domainset/application';
import { compareText } from '@domainset/domain';
import { sum } from '../ui/numbers.js';
import { colourOf, NEUTRAL } from '../ui/palette.js';
import type { Axis, Plot } from './plot-options.js';
import { stacked } from './step-chart.js';

export const CAPACITY = '#d9605f';
export const SPIKE = 'rgb(143 154 173 / 35%)';

/** Stacks each tenant's use at the end of each bucket, in front of the peaks within buckets. */
export function historyPlot(history: History, axis: Axis): Plot {
  const { total, omitted } = history;
  const levels = ({ opening, closing }: HistorySeries): number[] => [opening, ...closing];
  const layers = history.tenants
    .toSorted((a, b) => compareText(a.tenant, b.tenant))
    .map((series) => ({ colour: colourOf(series.tenant), values: levels(series) }));
  if (omitted > 0) {
    const rest = (all: number, at: number): number =>
      all - sum(layers, (each) => each.values[at] ?? 0);
    layers.push({ colour: NEUTRAL, values: levels(total).map(rest) });
  }
  return {
    axis,
    xs: edgesOf(history, axis),
    layers: [{ colour: SPIKE, values: spikesOf(total) }, ...stacked(layers)],
  };
}

/** The x values: the start of the first bucket, then the end of every bucket. */
export function edgesOf(history: History, axis: Axis): number[] {
  const { from, buckets } = history;
  return axis === 'time'
    ? [from, ...buckets.map(({ time }) => time)].map(Date.parse)
    : [openingRevision(history), ...buckets.map(({ revision = 0 }) => revision)];
}

/** Buckets of revisions are equally long, so the first two give the start of the first. */
function openingRevision({ buckets: [first, second] }: History): number {
  const closing = first?.revision ?? 0;
  return Math.max(0, 2 * closing - (second?.revision ?? closing));
}

/** Only the peaks that stand above both ends of their bucket, since the steps show the rest. */
function spikesOf({ opening, closing, peak }: HistorySeries): number[] {
  const ends = (at: number): number => Math.max(closing[at - 1] ?? opening, closing[at] ?? 0);
  return [...peak.map((most, at) => (most > ends(at) ? most : 0)), 0];
}
