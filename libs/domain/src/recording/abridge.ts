import { totalPages } from '../values/page-counts.js';
import { byName } from './change.js';
import { jsonBytes, RECORDING } from './limits.js';
import type { DomainBytes, Picture, WorkloadPicture } from './picture.js';

/** The workload that stands for those too small or many to name: `other:`, or `other:TENANT`. */
export const OTHER_WORKLOADS = 'other:';

const LONE_SURROGATES = /\p{Surrogate}/gu;

/** A picture within the recording's limits, which still accounts for every byte. */
export function abridged(picture: Picture, mostWorkloads: number = RECORDING.workloads): Picture {
  const { nameLength, pathLength } = RECORDING;
  const workloads = picture.workloads.map((each) => ({
    ...each,
    workload: storable(each.workload, nameLength),
    cgroup: storable(each.cgroup, pathLength),
  }));
  const notes = picture.notes
    .slice(0, RECORDING.notes - 1)
    .map((note) => storable(note, nameLength));
  for (let most = mostWorkloads; ; most = Math.floor(most / 2)) {
    const note = `There was too much to record, so only the ${most} largest workloads are named.`;
    const shorter =
      workloads.length <= most
        ? { ...picture, workloads: merged(workloads), notes }
        : { ...picture, workloads: merged(largest(workloads, most)), notes: [...notes, note] };
    if (most === 0 || jsonBytes(shorter) <= RECORDING.pictureBytes) return shorter;
  }
}

/** Cuts text to a length, and replaces lone surrogates, which have no UTF-8 form. */
export function storable(text: string, longest: number): string {
  return text.slice(0, longest).replace(LONE_SURROGATES, '\ufffd');
}

/** A tenant sees a host as if it were alone there. */
export function pictureOfTenant(picture: Picture, tenant: string): Picture {
  const workloads = picture.workloads.filter((each) => each.tenant === tenant);
  const own = workloads.map(({ bytes }) => bytes).reduce(sumOf, {});
  const domains = picture.domains.map(({ id, bytes }) => {
    const held = own[id] ?? 0;
    const hidden = { cache: 0, hugePages: [], kernel: 0, free: 0 };
    const unattributed = Math.max(0, bytes - held);
    return { id, bytes, workloads: held, ...hidden, unattributed, unreclaimable: held };
  });
  const note = `Only the workloads of ${tenant} are shown. All else counts as unattributed.`;
  return { domains, workloads, notes: [note] };
}

/** Renames all but the `most` largest, so that `merged` sums them by tenant, for `most` tenants. */
function largest(workloads: readonly WorkloadPicture[], most: number): WorkloadPicture[] {
  const tenants = new Set<string>();
  return workloads
    .map((each) => ({ each, size: bytesHeldBy(each) }))
    .sort((a, b) => b.size - a.size)
    .map(({ each }, rank) => {
      if (rank < most) return each;
      const { bytes, hugeBytes, tenant } = each;
      if (tenant !== undefined && tenants.size < most) tenants.add(tenant);
      const other = { workload: OTHER_WORKLOADS, cgroup: '', bytes, hugeBytes };
      return tenant !== undefined && tenants.has(tenant)
        ? { ...other, workload: OTHER_WORKLOADS + tenant, tenant }
        : other;
    });
}

/** Sums workloads of the same name. If their tenants differ, the sum belongs to neither. */
function merged(workloads: readonly WorkloadPicture[]): WorkloadPicture[] {
  const named = new Map<string, WorkloadPicture>();
  for (const each of workloads) {
    const { workload, cgroup, tenant } = each;
    const twin = named.get(workload);
    const sum = twin && {
      workload,
      cgroup,
      bytes: sumOf(twin.bytes, each.bytes),
      hugeBytes: sumOf(twin.hugeBytes, each.hugeBytes),
      ...(tenant !== undefined && tenant === twin.tenant && { tenant }),
    };
    named.set(workload, sum ?? each);
  }
  return [...named.values()].sort(byName);
}

export function sumOf(a: DomainBytes, b: DomainBytes): DomainBytes {
  const sum: Record<number, number> = { ...a };
  for (const [id, bytes] of Object.entries(b)) sum[Number(id)] = (sum[Number(id)] ?? 0) + bytes;
  return sum;
}

/** On every domain, huge pages included. */
export function bytesHeldBy({ bytes, hugeBytes }: WorkloadPicture): number {
  return totalPages(bytes) + totalPages(hugeBytes);
}
