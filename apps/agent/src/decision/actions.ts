import type { Command, Step } from '@domainset/domain';
import type { Confinement, HookReply } from '@domainset/machine';
import type { Change, RecordPatch, WorkloadRecord } from './snapshot.js';

interface OnWorkload {
  readonly record: WorkloadRecord;
  /** Changes the record once the action has succeeded. */
  readonly then?: RecordPatch;
}

/** Something for the ledger. A refusal becomes the record's failure, under `goal`. */
export interface LedgerAction extends Partial<OnWorkload> {
  readonly type: 'command';
  /** The first that the ledger would take is given. */
  readonly candidates: readonly Command[];
  /** If none would be taken, this is given to have the denial logged. */
  readonly plain?: Command;
  readonly goal?: string;
  /** The pages that it would take, so that it must be decided on the domains as they are now. */
  readonly takes?: number;
  /** For the agent's log. */
  readonly summary: string;
}

export type Action =
  | LedgerAction
  /** Tells the ledger of real use, before anything is asked of it. */
  | { readonly type: 'report' }
  /** Confines a workload whose hook is waiting, and answers the hook. */
  | (OnWorkload & { readonly type: 'prepare'; readonly confinement: Confinement })
  /** Confines a running workload, and moves its pages to match. */
  | (OnWorkload & Change & { readonly type: 'confine' })
  /** Takes back what was set. */
  | (OnWorkload & { readonly type: 'restore' })
  | (OnWorkload & { readonly type: 'answer'; readonly reply: HookReply })
  | (OnWorkload & { readonly type: 'note' })
  | (OnWorkload & { readonly type: 'forget' });

/** One step is a command of its own, which reads better in the log. */
export function atOnce(host: string, steps: readonly Step[], reason: string): Command {
  const [only] = steps;
  return only && steps.length === 1
    ? { ...only, reason }
    : { type: 'Transact', host, steps, reason };
}
