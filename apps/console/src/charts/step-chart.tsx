import 'uplot/dist/uPlot.min.css';
import './step-chart.css';
import { type ReactNode, useEffect, useEffectEvent, useRef } from 'react';
import UPlot from 'uplot';
import { useTheme } from '../shell/theme.js';
import { type Layer, optionsFor, type Plot } from './plot-options.js';

export interface Lane {
  readonly plot: Plot;
  readonly label: string;
  /** Shown in the lane's top left corner. */
  readonly title?: string;
}

interface Props {
  /** One above the other, over the same xs. */
  readonly lanes: readonly Lane[];
  /** Laid exactly over the plotting area. */
  readonly children?: ReactNode;
}

/** Bytes over time, drawn as steps: a slope would suggest values that never occurred. */
export function StepChart({ lanes, children }: Props): ReactNode {
  return (
    <div className="chart">
      {lanes.map((lane, index) => (
        <Canvas key={lane.label} {...lane} isUpper={index < lanes.length - 1} />
      ))}
      <div className="chart-overlay">{children}</div>
    </div>
  );
}

function Canvas({ plot, label, title, isUpper }: Lane & { readonly isUpper: boolean }): ReactNode {
  const frame = useRef<HTMLDivElement>(null);
  const theme = useTheme();
  const draw = useEffectEvent((element: HTMLElement) => {
    const data = [[...plot.xs], ...plot.layers.map(({ values }) => [...values])];
    return new UPlot(optionsFor({ ...plot, isUpper }, element), data as UPlot.AlignedData, element);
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
  }, [plot, isUpper, theme]);

  return (
    <div className="chart-lane" data-upper={isUpper} role="img" aria-label={label}>
      <div className="chart-canvas" ref={frame} />
      {title && <span className="chart-title">{title}</span>}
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
