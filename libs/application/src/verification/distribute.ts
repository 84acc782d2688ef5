import { countEvents } from '@domainset/projections';
import type { Context } from '../common/read.js';
import type { Assignment, Finding, Report } from './stream-audit.js';
import { type AuditFault, type Checked, nothingChecked } from './verdict.js';

export type Auditor = (assignment: Assignment, report: Report) => Promise<Finding>;

export interface Outcome {
  readonly checked: Checked;
  /** In the order of the assignments. */
  readonly faults: AuditFault[];
}

/** Each auditor takes the next stream as soon as it is free. */
export async function distribute(
  assignments: readonly Assignment[],
  auditors: readonly Auditor[],
  { signal, onProgress }: Context,
): Promise<Outcome> {
  const total = countEvents(assignments.map(({ last }) => last));
  const queue = assignments.entries();
  const checked = nothingChecked();
  const faults: (AuditFault | undefined)[] = [];
  let done = 0;
  const work = async (auditor: Auditor): Promise<void> => {
    for (const [index, assignment] of queue) {
      let reached = 0;
      const report: Report = (events) => {
        signal?.throwIfAborted();
        done += Math.max(0, events - reached);
        reached = Math.max(reached, events);
        onProgress?.(Math.min(total, Math.floor(done)), total);
      };
      const finding = await auditor(assignment, report);
      report(assignment.last + 1);
      faults[index] = finding.fault;
      for (const [key, count] of Object.entries(finding.checked) as [keyof Checked, number][]) {
        checked[key] = (checked[key] ?? 0) + count;
      }
    }
  };
  await Promise.all(auditors.map(work));
  return { checked, faults: faults.filter((fault) => fault !== undefined) };
}
