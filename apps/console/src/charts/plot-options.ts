import UPlot from 'uplot';
import { formatBytes } from '@domainset/domain';

export interface Layer {
  /** Defaults to the text colour. */
  readonly colour?: string;
  /** Bytes, one for each x. */
  readonly values: readonly number[];
  /** Draws a line instead of a filled area. */
  readonly line?: 'solid' | 'dashed';
}

export interface Plot {
  readonly axis: Axis;
  readonly xs: readonly number[];
  /** Drawn in order, each from zero. */
  readonly layers: readonly Layer[];
  /** The y scale reaches at least this value. */
  readonly ceiling?: number;
  /** Set for a plot above another. Only the lowest plot draws the x axis. */
  readonly isUpper?: boolean;
}

/** Milliseconds, or a host's revisions. */
export type Axis = 'time' | 'revision';

/** Keep equal to the inset of `.chart-overlay` in step-chart.css. */
const INSET = { top: 8, right: 12, bottom: 24, left: 60 };

const FONT = '11px "Inter Variable", system-ui, sans-serif';
const COMPACT = new Intl.NumberFormat('en-US', { notation: 'compact', maximumFractionDigits: 6 });
const GRID = 'rgb(128 138 156 / 18%)';
const POWERS_OF_TWO = Array.from({ length: 64 }, (_, power) => 2 ** power);

const [SECOND, MINUTE, DAY] = [1_000, 60_000, 86_400_000];

/** For each spacing of ticks, their usual label, and that on a new year, month and day. */
const TIME_LABELS = [
  [28 * DAY, '{MMM}', '{YYYY}', null, null, null, null, null, 0],
  [DAY, '{MMM} {D}', null, null, null, null, null, null, 0],
  [MINUTE, '{HH}:{mm}', null, null, '{MMM} {D}', null, null, null, 0],
  [SECOND, '{HH}:{mm}:{ss}', null, null, null, null, null, null, 0],
  [1, ':{ss}.{fff}', null, null, null, null, null, null, 0],
];

export function optionsFor(plot: Plot, element: HTMLElement): UPlot.Options {
  const { axis, layers, ceiling = 0, isUpper = false } = plot;
  const textColour = getComputedStyle(document.body).color;
  const common = { font: FONT, stroke: getComputedStyle(element).color, ticks: { show: false } };
  const paths = UPlot.paths.stepped?.({ align: 1 });
  return {
    width: element.clientWidth,
    height: element.clientHeight,
    ms: 1,
    padding: [INSET.top, INSET.right, isUpper ? 2 : 0, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: {
      x: { time: axis === 'time', range: (_, min, max) => [min, Math.max(max, min + 1)] },
      y: { range: (_, __, max) => [0, Math.max(max * 1.04, ceiling, 1024)] },
    },
    axes: [
      {
        ...common,
        show: !isUpper,
        size: INSET.bottom,
        space: 80,
        grid: { show: false },
        values:
          axis === 'time'
            ? TIME_LABELS
            : (_, ticks) =>
                ticks.map((at) => (Number.isInteger(at) ? `#${COMPACT.format(at)}` : '')),
      },
      {
        ...common,
        size: INSET.left,
        space: 24,
        incrs: POWERS_OF_TWO,
        grid: { stroke: GRID, width: 1 },
        values: (_, ticks) =>
          ticks.map((bytes) => (bytes > 0 ? formatBytes(bytes) : isUpper ? '' : '0')),
      },
    ],
    series: [
      {},
      ...layers.map(({ colour = textColour, line }) => ({
        paths,
        points: { show: false },
        stroke: line && colour,
        fill: line ? undefined : colour,
        width: line ? 1.5 : 0,
        dash: line === 'dashed' ? [4, 4] : undefined,
      })),
    ],
  };
}
