import { isoTime, type Period } from '@domainset/analysis';
import { RefusalError } from '@domainset/domain';
import type { HostFault, HostHistory, Moment, Stretch } from '@domainset/projections';
import { damaged, type OnDoubt, postdated } from '../../../common/doubts.js';
import { CLOCK_SKEW_MS } from '../../../common/environment.js';
import { backwards, noSuchRevision } from '../moments.js';

export interface Bounds {
  readonly from?: Moment;
  readonly to?: Moment;
  readonly now: number;
  /** Only the order of events matters, so a date in the future does no harm. */
  readonly byRevision: boolean;
  readonly isOneHost: boolean;
  /** The hosts whose histories end early, at damage. */
  readonly faults: ReadonlyMap<string, HostFault>;
  readonly onDoubt?: OnDoubt;
}

/** The part of each history that lies between two moments, as far as it can be trusted. */
export function periodOf(histories: readonly HostHistory[], bounds: Bounds): Period {
  const { from, to, now } = bounds;
  // Events in the future are left out, but a writer's clock may be a little ahead of ours.
  const horizon = bounds.byRevision ? Infinity : now + CLOCK_SKEW_MS;
  const present = histories.reduce((time, each) => {
    const latest = each.posting(each.head).time;
    return latest <= horizon ? Math.max(time, latest) : time;
  }, now);
  const stretches = histories.flatMap((history) => stretchOf(history, bounds, present) ?? []);
  const timeOf = (moment: Moment): number =>
    Math.min(
      present,
      'time' in moment
        ? Date.parse(moment.time)
        : (histories[0]?.posting(moment.revision).time ?? present),
    );
  const known = bounds.isOneHost ? stretches[0]?.knownUntil : undefined;
  const end = Math.min(known ?? Infinity, to ? timeOf(to) : present);
  const start = from
    ? timeOf(from)
    : histories.reduce((time, each) => Math.min(time, each.posting(0).time), end);
  if (start > end) throw backwards();
  return { start, end, stretches };
}

function stretchOf(history: HostHistory, bounds: Bounds, present: number): Stretch | undefined {
  const { host, head } = history;
  const { from, to, onDoubt } = bounds;
  const fault = bounds.faults.get(host);
  const after = from ? revisionOf(history, from, fault) : -1;
  const last = to ? revisionOf(history, to, fault) : head;
  if (after > last) throw backwards();

  // Whatever follows the last trusted event may have happened at any time after it.
  const goesPast = (revision: number): boolean =>
    to && 'revision' in to ? last > revision : last >= revision;
  const dated = history.posting(head).time <= present ? head : history.revisionAt(present);
  if (dated < head && goesPast(dated)) {
    const time = isoTime(history.posting(dated + 1).time);
    onDoubt?.(postdated(host, dated + 1, time, 'This answer leaves out its events from there on.'));
  }
  const stretch = { history, after: Math.min(after, dated), last: Math.min(last, dated) };
  if (!fault || !goesPast(head)) return stretch;

  const knownUntil = history.posting(head).time;
  if (from && 'time' in from && Date.parse(from.time) > knownUntil) {
    if (bounds.isOneHost) throw new RefusalError('EIO', fault.message);
    onDoubt?.(damaged(fault));
    return undefined;
  }
  onDoubt?.(damaged(fault, `This answer knows ${host} only up to ${isoTime(knownUntil)}.`));
  return { ...stretch, knownUntil };
}

function revisionOf(history: HostHistory, moment: Moment, fault?: HostFault): number {
  if ('time' in moment) return history.revisionAt(Date.parse(moment.time));
  if (moment.revision <= history.head) return moment.revision;
  if (fault) throw new RefusalError('EIO', fault.message);
  throw noSuchRevision(history.host, moment.revision, history.head);
}
