import type { UseQueryResult } from '@tanstack/react-query';
import { useEffect } from 'react';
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

export const CHARTS = { use: 'Real use', grants: 'Grants', events: 'Events' };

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
  /** Absent until the user chooses. */
  readonly chart?: keyof typeof CHARTS;
  readonly span: Span;
  /** With no time to centre on, the span ends now. */
  readonly zoom: (span: Span, around: string | undefined) => void;
}

interface Zoom {
  readonly span: Span;
  /** The end of the span. Absent while that is now. */
  readonly until?: string;
}

/** All that the timeline shows is in the address. `at` is the moment once a drag has paused. */
export function useTimeline(host: string, at: string | undefined): TimelineControl {
  const parameters = useParameters();
  const span = chosen(SPANS, parameters.span) ?? 'all';
  const chart = chosen(CHARTS, parameters.chart);
  const axis = chart === 'events' ? 'revision' : 'time';
  const isFixed = span !== 'all' && at !== undefined;
  const until = isFixed ? endShowing(at, span, parameters.until) : undefined;
  useEffect(() => {
    const end = isFixed ? (until ?? isoTime(Date.now())) : undefined;
    if (end !== parameters.until) changeParameters({ until: end });
  }, [isFixed, until, parameters.until]);
  const query = useAnswers(['timeline', host, axis, span, until], (ask) =>
    readTimeline(ask, host, axis, { span, until }),
  );
  const zoom: TimelineControl['zoom'] = (to, time) =>
    changeParameters(
      to === 'all' ? { span: undefined } : { span: to, until: time && endAround(time, to) },
    );
  return { host, query, chart, span, zoom };
}

/** The span stays where it is for as long as the moment lies in it. */
function endShowing(at: string, span: keyof typeof HOURS, until = ''): string | undefined {
  const given = isDate(until) ? until : undefined;
  const before = (given ? Date.parse(given) : Date.now()) - Date.parse(at);
  return isDate(at) && (before < 0 || before > HOURS[span] * HOUR_MS) ? endAround(at, span) : given;
}

function endAround(time: string, span: keyof typeof HOURS): string {
  return isoTime(Date.parse(time) + (HOURS[span] * HOUR_MS) / 2);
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

function periodOf({ span, until }: Zoom): { from?: string; to?: string } {
  if (span === 'all') return {};
  const end = until === undefined ? Date.now() : Date.parse(until);
  return { from: isoTime(end - HOURS[span] * HOUR_MS), to: until };
}

/** The end of a bucket, as a value for the `at` parameter. */
export function momentOf({ axis, history }: TimelineData, bucket: number): string {
  const { time = history.to, revision = 0 } = history.buckets[bucket] ?? {};
  return axis === 'time' ? time : String(revision);
}
