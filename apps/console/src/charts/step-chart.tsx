import 'uplot/dist/uPlot.min.css';
import './step-chart.css';
import { type ReactNode, useEffect, useEffectEvent, useRef } from 'react';
import UPlot from 'uplot';
import { useTheme } from '../shell/theme.js';
import { type Layer, optionsFor, type Plot } from './plot-options.js';

interface Props {
  readonly plot: Plot;
  readonly label: string;
  /** Laid exactly over the plotting area. */
  readonly children?: ReactNode;
}

/** Bytes over time. Occupancy changes in steps, so no slope is drawn that never was. */
export function StepChart({ plot, label, children }: Props): ReactNode {
  const frame = useRef<HTMLDivElement>(null);
  const theme = useTheme();
  const draw = useEffectEvent((element: HTMLElement) => {
    const data = [[...plot.xs], ...plot.layers.map(({ values }) => [...values])];
    return new UPlot(optionsFor(plot, element), data as UPlot.AlignedData, element);
  });

  useEffect(() => {
    const element = frame.current;
    if (!element) return undefined;
    const chart = draw(element);
    const sizes = new ResizeObserver(() =>
      chart.setSize({ width: element.clientWidth, height: element.clientHeight }),
    );
    sizes.observe(element);
    return () => {
      sizes.disconnect();
      chart.destroy();
    };
  }, [plot, theme]);

  return (
    <div className="chart">
      <div className="chart-canvas" ref={frame} role="img" aria-label={label} />
      <div className="chart-overlay">{children}</div>
    </div>
  );
}

/** Piles the layers up, and puts the tallest first so that each lower one paints over it. */
export function stacked(layers: readonly Layer[]): Layer[] {
  let below: readonly number[] = [];
  return layers
    .map((layer) => {
      below = layer.values.map((value, index) => value + (below[index] ?? 0));
      return { ...layer, values: below };
    })
    .reverse();
}
