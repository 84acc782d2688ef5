import type { RecordUsage } from '../../commands.js';
import { isRefusal, mapOrRefuse } from '../../refusal.js';
import { countPages, domainsOf, pagesOn } from '../../values/page-counts.js';
import type { Host } from '../state.js';
import type { Outcome } from './outcome.js';
import { readAmounts } from './quotas.js';

/** An observation is a fact, so tenants and domains that the ledger does not know are kept. */
export function recordUsage(host: Host, command: RecordUsage): Outcome {
  const { usage, validForSeconds } = command;
  const unmatched = command.unmatched?.length ? command.unmatched : undefined;
  const entries = mapOrRefuse(Object.entries(usage), ([tenant, amounts]) => {
    const pages = readAmounts(`usage of ${tenant}`, amounts, host.pageSize);
    if (isRefusal(pages)) return pages;
    return [tenant, countPages(domainsOf(pages), (id) => pagesOn(pages, id))] as const;
  });
  if (isRefusal(entries)) return entries;
  return [
    {
      type: 'UsageObserved',
      data: { usage: Object.fromEntries(entries), unmatched, validForSeconds },
    },
  ];
}
