import type { RealUse } from '@domainset/application';
import { compareText } from '@domainset/domain';
import { sum } from '../ui/numbers.js';
import type { Segment } from './bar.js';
import { type DrawnUse, workloadSegments } from './real-use-bar.js';
import { momentOf, type TimelineData } from './timeline-data.js';

/** A host at the end of one timeline bucket, built from the timeline's data. Sizes are in bytes. */
export interface BucketView {
  readonly time: string;
  readonly revision: number;
  readonly held: number;
  readonly domains: readonly DomainBucketView[];
}

export interface DomainBucketView {
  readonly id: number;
  readonly held: number;
  readonly grants: readonly Segment[];
  /** The mean over the bucket. Absent where nothing was recorded. */
  readonly use?: DrawnUse;
}

/** A drag snaps to the ends of buckets, so its figures can be shown without a request. */
export function bucketViewAt(
  timeline: TimelineData | undefined,
  at: string | undefined,
): BucketView | undefined {
  if (!timeline) return undefined;
  const { buckets, total, domains, holdings = [] } = timeline.history;
  const index = buckets.findIndex((_, bucket) => momentOf(timeline, bucket) === at);
  const { time, revision = -1 } = buckets[index] ?? {};
  if (time === undefined || revision < 0) return undefined;
  return {
    time,
    revision,
    held: total.closing[index] ?? 0,
    domains: domains.map(({ domain: id, closing }) => {
      const held = closing[index] ?? 0;
      const named = holdings
        .filter(({ domain }) => domain === id)
        .sort((a, b) => compareText(a.tenant, b.tenant))
        .map(({ tenant, closing: own }): Segment => {
          return { kind: 'held', name: tenant, tenant, bytes: own[index] ?? 0 };
        });
      const rest = held - sum(named, ({ bytes }) => bytes);
      const grants: Segment[] = [...named, { kind: 'rest', name: 'other tenants', bytes: rest }];
      return { id, held, grants, use: timeline.use && meanUse(timeline.use, id, index) };
    }),
  };
}

function meanUse({ domains, recorded }: RealUse, id: number, index: number): DrawnUse | undefined {
  const domain = domains.find((each) => each.id === id);
  if (!domain || !recorded[index]) return undefined;
  const named = workloadSegments(
    domain.holders.map(({ workload = '', tenant, mean }) => ({
      workload,
      tenant,
      bytes: mean[index] ?? 0,
    })),
  );
  const listed = sum(named, ({ bytes }) => bytes);
  const used = domain.used?.mean[index] ?? listed + (domain.others?.mean[index] ?? 0);
  const rest: Segment = { kind: 'rest', name: 'all else', bytes: used - listed };
  return { size: domain.bytes, used, segments: [...named, rest] };
}
