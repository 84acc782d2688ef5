import './bar.css';
import type { ReactNode } from 'react';
import { formatBytes } from '@domainset/domain';
import { share, sum } from '../ui/numbers.js';
import { colourOf } from '../ui/palette.js';

export interface Segment {
  /** `withheld`, `pool` and `closed` segments are drawn at the right end of the bar. */
  readonly kind: 'held' | keyof typeof KEY;
  readonly name: string;
  /** The tenant whose colour the segment takes. */
  readonly tenant?: string;
  readonly bytes: number;
}

interface Props {
  readonly label: string;
  readonly segments: readonly Segment[];
  readonly size: number;
  readonly large?: boolean;
  /** What its empty part is. */
  readonly rest?: string;
  /** Drawn on top of the segments. */
  readonly children?: ReactNode;
}

/** Once a bar has many segments, those below this share are too thin to see, and are merged. */
const THINNEST_SHARE = 1 / 400;
const MANY_SEGMENTS = 20;

export function Bar({
  label,
  segments,
  size,
  large,
  rest = 'not granted',
  children,
}: Props): ReactNode {
  const all = segments.filter(({ bytes }) => bytes > 0);
  const whole = Math.max(size, bytesOf(all));
  const drawn = all.length < MANY_SEGMENTS ? all : mergeThin(all, whole);
  const empty = `${formatBytes(whole - bytesOf(all))} ${rest}`;
  const description = [...drawn.map(describe), empty].join(', ');
  return (
    <div className="bar" data-large={large} role="img" aria-label={`${label}: ${description}`}>
      {drawn.map((segment) => (
        <span
          key={`${segment.kind} ${segment.name} ${segment.tenant}`}
          className={`segment ${segment.kind}`}
          style={{
            width: share(segment.bytes, whole),
            color: isOwned(segment) ? colourOf(segment.tenant) : undefined,
          }}
          title={describe(segment)}
        >
          {(segment.kind === 'held' || segment.kind === 'stranded') && (
            <span className="segment-label">
              <b>
                <bdi>{segment.name}</bdi>
              </b>{' '}
              <span>{formatBytes(segment.bytes)}</span>
            </span>
          )}
        </span>
      ))}
      {children}
    </div>
  );
}

function mergeThin(all: readonly Segment[], whole: number): Segment[] {
  const isThin = (each: Segment): boolean => isOwned(each) && each.bytes < whole * THINNEST_SHARE;
  const thin = bytesOf(all.filter(isThin));
  return [
    ...all.filter((each) => isOwned(each) && !isThin(each)),
    ...(thin > 0 ? [{ kind: 'rest', name: 'small ones', bytes: thin } as const] : []),
    ...all.filter((each) => !isOwned(each)),
  ];
}

function isOwned({ kind }: Segment): boolean {
  return kind === 'held' || kind === 'stranded' || kind === 'reserved';
}

function bytesOf(segments: readonly Segment[]): number {
  return sum(segments, ({ bytes }) => bytes);
}

function describe({ name, bytes, kind }: Segment): string {
  const suffix = kind === 'stranded' || kind === 'reserved' ? ` ${kind}` : '';
  return `${name} ${formatBytes(bytes)}${suffix}`;
}

const KEY = {
  stranded: 'stranded',
  reserved: 'reserved',
  withheld: 'system or outside use',
  pool: 'idle huge pages',
  closed: 'not open to you',
  rest: 'kernel and other',
  cache: 'cache',
};

export function BarKey({ kinds }: { readonly kinds: readonly (keyof typeof KEY)[] }): ReactNode {
  return (
    <small className="bar-key">
      {kinds.map((kind) => (
        <span key={kind}>
          <i className={`segment ${kind}`} /> {KEY[kind]}
        </span>
      ))}
      <span>
        <i className="watermark" /> watermark
      </span>
    </small>
  );
}
