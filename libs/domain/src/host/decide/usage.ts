import type { AmountsByDomain, AmountsByPool, Notice, OnHost, Unmatched } from '../../commands.js';
import { type GuardFinding, undoOf } from '../../recording/guard.js';
import { isRefusal, mapOrRefuse, type Refusal } from '../../refusal.js';
import { type PoolCounts, withoutZeros } from '../../values/page-counts.js';
import type { Host } from '../state.js';
import type { Outcome } from './outcome.js';
import { readAmounts } from './quotas.js';

/** What the kernel reports, kept beside the ledger. Only `outside` changes decisions. */
export interface RecordUsage extends OnHost<'RecordUsage'> {
  /** By tenant. It replaces the previous observation whole. */
  readonly usage: Readonly<Record<string, AmountsByDomain>>;
  /**
   * Memory that the kernel cannot reclaim and that no grant covers. It lowers room until the next
   * report, and a report without it clears it. `outsideUse` says how it is kept from counting twice.
   */
  readonly outside?: AmountsByPool;
  /** Real use by workload, covered or not. What is not covered must be part of `outside`. */
  readonly workloads?: Readonly<Record<string, AmountsByPool>>;
  /** The observer's patterns that found no cgroup, so that a tenant's use is unknown. */
  readonly unmatched?: readonly Unmatched[];
  readonly notices?: readonly Notice[];
  /** The observer promises another report within this time. */
  readonly validForSeconds: number;
}

/** Puts an action of the guard's in the log. It has already happened, and changes no grant. */
export interface RecordGuardAction extends OnHost<'RecordGuardAction'> {
  readonly action: GuardFinding;
}

export function recordGuardAction({ name }: Host, { action }: RecordGuardAction): Outcome {
  return [{ type: 'GuardActed', data: { action, undo: undoOf(action, name) } }];
}

/** A report states facts, so it keeps even the tenants and pools that the ledger does not know. */
export function recordUsage(host: Host, command: RecordUsage): Outcome {
  const usage = readUseByName(host, command.usage);
  if (isRefusal(usage)) return usage;
  const workloads = command.workloads && readUseByName(host, command.workloads);
  if (isRefusal(workloads)) return workloads;
  const outside = command.outside && readUse(host, 'outside', command.outside);
  if (isRefusal(outside)) return outside;
  const unmatched = command.unmatched?.length ? command.unmatched : undefined;
  const notices = command.notices?.length ? command.notices : undefined;
  const { validForSeconds } = command;
  const data = { usage, outside, workloads, unmatched, notices, validForSeconds };
  return [{ type: 'UsageObserved', data }];
}

export function readUse(
  { pageSize }: Host,
  field: string,
  amounts: AmountsByPool,
): PoolCounts | Refusal {
  const pages = readAmounts(field, amounts, pageSize);
  return isRefusal(pages) ? pages : withoutZeros(pages);
}

function readUseByName(
  host: Host,
  byName: Readonly<Record<string, AmountsByPool>>,
): Record<string, PoolCounts> | Refusal {
  const entries = mapOrRefuse(Object.entries(byName), ([name, amounts]) => {
    const pages = readUse(host, `usage of ${name}`, amounts);
    return isRefusal(pages) ? pages : ([name, pages] as const);
  });
  return isRefusal(entries) ? entries : Object.fromEntries(entries);
}
