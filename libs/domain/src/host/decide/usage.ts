import type { AmountsByPool, RecordUsage } from '../../commands.js';
import { isRefusal, mapOrRefuse, type Refusal } from '../../refusal.js';
import { type PoolCounts, withoutZeros } from '../../values/page-counts.js';
import type { Host } from '../state.js';
import type { Outcome } from './outcome.js';
import { readAmounts } from './quotas.js';

/** An observation is a fact, so tenants and pools that the ledger does not know are kept. */
export function recordUsage(host: Host, command: RecordUsage): Outcome {
  const usage = readUseByName(host, command.usage);
  if (isRefusal(usage)) return usage;
  const workloads = command.workloads && readUseByName(host, command.workloads);
  if (isRefusal(workloads)) return workloads;
  const outside = command.outside && readUse(host, 'outside', command.outside);
  if (isRefusal(outside)) return outside;
  const unmatched = command.unmatched?.length ? command.unmatched : undefined;
  const { validForSeconds } = command;
  return [
    { type: 'UsageObserved', data: { usage, outside, workloads, unmatched, validForSeconds } },
  ];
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
