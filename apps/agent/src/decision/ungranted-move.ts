import { byDomain, formatPages, nameDomains, pagesOn, totalPages } from '@domainset/domain';
import type { Action } from './actions.js';
import { placementOn } from './confinement.js';
import type { FreeNow } from './room.js';
import type { Snapshot } from './snapshot.js';
import type { RunningWorkload } from './workload.js';

/** Moves a workload that has no grant, whole to the listed domain that suits it best. */
export function moveUngranted(
  { record, kernel, grants }: RunningWorkload,
  to: readonly number[],
  { ledger: { view }, movable }: Snapshot,
  free: FreeNow,
): Action {
  const refuse = (refusal: string): Action => ({ type: 'answer', record, reply: { refusal } });
  if (grants.length > 0) return refuse('It has just been granted memory. Ask again.');
  const withMemory = view.domains.filter(({ pages }) => pages > 0);
  if (withMemory.every(({ id }) => to.includes(id))) {
    return record.isDirty ? { type: 'restore', record } : { type: 'answer', record, reply: {} };
  }
  const held = byDomain(kernel.held);
  const [best] = withMemory
    .filter(({ id }) => to.includes(id) && !movable.includes(id))
    .map(({ id, earmarked }) => ({
      id,
      short: totalPages(held) - pagesOn(held, id) - free(id) + earmarked,
    }))
    .sort(
      (a, b) =>
        Number(a.short > 0) - Number(b.short > 0) ||
        pagesOn(held, b.id) - pagesOn(held, a.id) ||
        a.short - b.short,
    );
  if (!best)
    return refuse(
      `There is no ordinary memory on ${nameDomains(to)}. "domainset top" lists the domains.`,
    );
  if (best.short > 0 && pagesOn(held, best.id) < totalPages(held)) {
    const [size, short] = [totalPages(held), best.short].map((pages) =>
      formatPages(pages, view.pageSize),
    );
    return refuse(
      `It holds ${size}, and domain ${best.id} is ${short} short of that, beside what is granted and reserved there.`,
    );
  }
  const placement = placementOn([best.id], record.terms, { domains: view.domains, movable });
  return {
    type: 'confine',
    record,
    goal: 'move',
    isCalledFor: true,
    confinement: { ...placement, limit: record.set?.limit },
  };
}
