import type { UseQueryResult } from '@tanstack/react-query';
import { useState } from 'react';
import type { History, ListedIncident, Page, RealUse } from '@domainset/application';
import { changeParameters, useParameters } from '../moment/address.js';
import { HOUR_MS, isDate, isoTime } from '../moment/time.js';
import { type Ask, useAnswers } from '../service/answers.js';
import { chosen } from '../ui/choice.js';
import { ifMissing } from '../ui/states.js';
import type { Axis } from './plot-options.js';

const BUCKETS = 480;
const HOLDINGS = 200;
const WORKLOADS = 8;
const INCIDENTS = 200;

export const SPANS = { all: 'All', week: '7 d', day: '24 h', night: '6 h', hour: '1 h' };
const HOURS = { week: 168, day: 24, night: 6, hour: 1 };

export type Span = keyof typeof SPANS;

export interface TimelineData {
  readonly axis: Axis;
  readonly history: History;
  /** The host's last revision. */
  readonly head: number;
  readonly endsNow: boolean;
  /** Has the same buckets as `history`. Absent on the revision axis, or with no recording. */
  readonly use?: RealUse;
  readonly incidents: Page<ListedIncident>;
}

export interface TimelineControl {
  readonly host: string;
  readonly query: UseQueryResult<TimelineData>;
  readonly axis: Axis;
  readonly setAxis: (axis: Axis) => void;
  readonly span: Span;
  /** With no time to centre on, the span ends now. */
  readonly zoom: (span: Span, around: string | undefined) => void;
}

interface Zoom {
  readonly span: Span;
  readonly around?: string;
}

export function useTimeline(host: string, at: string | undefined): TimelineControl {
  const span = chosen(SPANS, useParameters().span) ?? 'all';
  const [axis, setAxis] = useState<Axis>('time');
  const [around, setAround] = useState(at !== undefined && isDate(at) ? at : undefined);
  if (at === undefined && around !== undefined) setAround(undefined);
  const window = span === 'all' ? { span } : { span, around };
  const query = useAnswers(['timeline', host, axis, window], (ask) =>
    readTimeline(ask, host, axis, window),
  );
  const zoom: TimelineControl['zoom'] = (to, time) => {
    setAround(time);
    changeParameters({ span: to === 'all' ? undefined : to });
  };
  return { host, query, axis, setAxis, span, zoom };
}

async function readTimeline(ask: Ask, host: string, axis: Axis, zoom: Zoom): Promise<TimelineData> {
  const wanted = { host, by: axis, buckets: BUCKETS, holdings: HOLDINGS, ...periodOf(zoom) };
  const history = await ask('history', wanted);
  const period = { host, from: history.from, to: history.to };
  const buckets = history.buckets.length;
  const [{ revision }, use, incidents] = await Promise.all([
    ask('host', { host }),
    axis === 'time'
      ? ask('realUse', { ...period, buckets, top: WORKLOADS }).catch(ifMissing)
      : undefined,
    ask('incidents', { ...period, limit: INCIDENTS }),
  ]);
  const endsNow = wanted.to === undefined || Date.parse(history.to) < Date.parse(wanted.to);
  return { axis, history, head: revision, endsNow, use, incidents };
}

function periodOf({ span, around }: Zoom): { from?: string; to?: string } {
  if (span === 'all') return {};
  const length = HOURS[span] * HOUR_MS;
  if (around === undefined) return { from: isoTime(Date.now() - length) };
  const middle = Date.parse(around);
  return { from: isoTime(middle - length / 2), to: isoTime(middle + length / 2) };
}

/** The end of a bucket, as a value for the `at` parameter. */
export function momentOf({ axis, history }: TimelineData, bucket: number): string {
  const { time = history.to, revision = 0 } = history.buckets[bucket] ?? {};
  return axis === 'time' ? time : String(revision);
}
