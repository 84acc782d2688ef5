import { compareText, type Picture, sumOf, type WorkloadPicture } from '@domainset/domain';

/** What a workload held on a domain at two moments, in bytes, huge pages included. */
export interface Shift {
  readonly workload: string;
  readonly tenant?: string;
  readonly domain: number;
  readonly from: number;
  readonly to: number;
}

/** The largest change first. */
export function shiftsBetween(before: Picture, after: Picture): Shift[] {
  const [was, is] = [byName(before), byName(after)];
  const size = ({ from, to }: Shift): number => Math.abs(to - from);
  return [...new Map([...was, ...is]).values()]
    .flatMap(({ workload, tenant }) => {
      const [from, to] = [heldBy(was.get(workload)), heldBy(is.get(workload))];
      return Object.keys({ ...from, ...to })
        .map(Number)
        .map((domain) => ({
          workload,
          tenant,
          domain,
          from: from[domain] ?? 0,
          to: to[domain] ?? 0,
        }));
    })
    .filter((shift) => size(shift) > 0)
    .sort((a, b) => size(b) - size(a) || compareText(a.workload, b.workload));
}

function byName({ workloads }: Picture): Map<string, WorkloadPicture> {
  return new Map(workloads.map((each) => [each.workload, each]));
}

function heldBy(workload: WorkloadPicture | undefined): WorkloadPicture['bytes'] {
  return workload ? sumOf(workload.bytes, workload.hugeBytes) : {};
}
