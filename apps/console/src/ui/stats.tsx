import type { ReactNode } from 'react';
import { percent, share } from './numbers.js';

interface StatProps {
  readonly label: ReactNode;
  readonly value: ReactNode;
  readonly note?: ReactNode;
}

export function Stat({ label, value, note }: StatProps): ReactNode {
  return (
    <span className="stat">
      <span className="stat-label">{label}</span> <span className="stat-value">{value}</span>{' '}
      <span className="stat-note">{note}</span>
    </span>
  );
}

export function Stats(props: { readonly label?: string; readonly children: ReactNode }): ReactNode {
  const { label = 'Summary', children } = props;
  return (
    <section className="stats" aria-label={label}>
      {children}
    </section>
  );
}

interface MeterProps {
  readonly part: number;
  readonly whole: number;
  readonly colour: string;
}

export function Meter({ part, whole, colour }: MeterProps): ReactNode {
  return (
    <span className="meter">
      <span className="meter-bar">
        <span style={{ width: share(part, whole), backgroundColor: colour }} />
      </span>
      {whole === 0 && part > 0 ? 'over' : percent(part, whole)}
    </span>
  );
}
