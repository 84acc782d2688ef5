import {
  addPages,
  bytesHeldBy,
  countPages,
  type DomainBytes,
  domainsOf,
  formatBytes,
  labelOf,
  type Mode,
  type Notice,
  pagesOn,
  totalPages,
  type WorkloadPicture,
} from '@domainset/domain';
import { ADOPTED_FROM_BYTES } from '../adopt/adoption.js';
import { NO_WORKLOAD } from '../adopt/proposal.js';
import type { WorkloadAllocation } from './workload-allocations.js';

export interface WorkloadStatus {
  readonly workload: string;
  readonly tenant?: string;
  /** `over`: it holds more than its grant, or the kernel would let it. */
  readonly state: 'protected' | 'unprotected' | 'over';
  /** In bytes by domain, huge pages included. */
  readonly held: DomainBytes;
  readonly granted: DomainBytes;
  /** Its agent has yet to finish a move or resize. */
  readonly pending?: true;
  readonly reason?: string;
  /** A command that mends it. */
  readonly remedy?: string;
  /** The host's mode promises more for it than it has. */
  readonly trouble?: true;
}

export interface Protection {
  readonly host: string;
  readonly mode: Mode;
  readonly pageSize: number;
  readonly allocations: readonly WorkloadAllocation[];
  readonly notices: readonly Notice[];
  readonly hasRule: (workload: string) => boolean;
}

type Verdict = Pick<WorkloadStatus, 'state' | 'reason' | 'remedy' | 'trouble'>;

/** A guest's grant is its own memory. QEMU needs about this much more for itself, at most. */
export function withOverhead(workload: string, grantedBytes: number): number {
  return workload.startsWith('vm:')
    ? Math.round(1.01 * grantedBytes) + 512 * 2 ** 20
    : grantedBytes;
}

/** Each sizeable workload, and each that has a grant or a notice. Trouble comes first, then size. */
export function workloadStatuses(
  workloads: readonly WorkloadPicture[],
  protection: Protection,
): WorkloadStatus[] {
  const byLabel = new Map<string, WorkloadAllocation[]>();
  for (const each of protection.allocations) {
    const label = each.workload ?? `tenant:${each.tenant}`;
    byLabel.set(label, [...(byLabel.get(label) ?? []), each]);
  }
  const notices = new Map(protection.notices.map((each) => [each.workload, each]));
  return workloads
    .flatMap((each): WorkloadStatus[] => {
      const { workload, tenant, bytes, hugeBytes } = each;
      const own = byLabel.get(labelOf(workload))?.filter((it) => it.tenant === tenant) ?? [];
      const notice = notices.get(workload);
      const isSizeable = bytesHeldBy(each) >= ADOPTED_FROM_BYTES && !NO_WORKLOAD.test(workload);
      if (!isSizeable && own.length === 0 && !notice) return [];
      const pages = own.map(({ placement }) => placement).reduce(addPages, {});
      const granted = countPages(
        domainsOf(pages),
        (id) => pagesOn(pages, id) * protection.pageSize,
      );
      const excess =
        own.length > 0 ? bytesHeldBy(each) - withOverhead(workload, totalPages(granted)) : 0;
      const verdict = verdictOn(workload, own, excess, notice, protection);
      const pending = own.some((it) => it.pending) || undefined;
      return [{ workload, tenant, held: addPages(bytes, hugeBytes), granted, pending, ...verdict }];
    })
    .sort(
      (a, b) =>
        Number(b.trouble ?? 0) - Number(a.trouble ?? 0) || totalPages(b.held) - totalPages(a.held),
    );
}

function verdictOn(
  workload: string,
  own: readonly WorkloadAllocation[],
  excess: number,
  notice: Notice | undefined,
  { host, mode, hasRule }: Protection,
): Verdict {
  const isOver = excess > ADOPTED_FROM_BYTES || notice?.kind === 'over-limit';
  if (notice) {
    const state = isOver ? 'over' : notice.kind === 'outdated' ? 'protected' : 'unprotected';
    const { message: reason, remedy } = notice;
    // An operator can do nothing about a kind of workload that no manager confines.
    const isTrouble = isOver || notice.kind !== 'unprotected' || remedy !== undefined;
    return { state, reason, remedy, trouble: isTrouble || undefined };
  }
  if (isOver) {
    const reason = `It holds ${formatBytes(excess)} more than its grant.`;
    return { state: 'over', reason, remedy: `domainset drift ${host}`, trouble: true };
  }
  if (workload.startsWith('tenant:')) return { state: 'protected' };
  if (!hasRule(labelOf(workload))) {
    return { state: 'unprotected', reason: 'No rule names it.', remedy: `domainset adopt ${host}` };
  }
  if (mode === 'watch') {
    const remedy = `domainset host configure ${host} --mode enforce`;
    return { state: 'unprotected', reason: 'The mode is watch.', remedy };
  }
  if (own.some(({ instance }) => instance !== undefined)) return { state: 'protected' };
  const reason = 'No agent controls it. The agent may be older than the service, or only record.';
  return {
    state: 'unprotected',
    reason,
    remedy: 'systemctl restart domainset-agent',
    trouble: true,
  };
}
