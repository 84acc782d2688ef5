import { NO_PAGES, pagesOn, unusedReservations } from '@domainset/domain';
import { type HostView, viewHugePool } from '@domainset/projections';
import { type Caller, onlyTenantOf } from '../common/caller.js';
import type { Answer } from '../common/write-request.js';

/** A tenant sees a host as if it were alone there: its own use, and its own room as free. */
export function hostAsSeenBy(caller: Caller, view: HostView): HostView | undefined {
  const name = onlyTenantOf(caller);
  if (name === undefined) return view;
  const own = view.tenants.find(({ tenant }) => tenant === name);
  if (!own) return undefined;
  const { host, revision, time, status, pageSize, fallback, patience, draining, mode, overdue } =
    view;
  const { usedByPool } = own;
  const earmarked = unusedReservations({ quota: own, usedByPool });
  const alone = { pageSize, usedByPool, earmarked, outside: NO_PAGES };
  const domains = view.domains.map(
    ({ id, pages, minFree, cpus, distances, hugePages, systemReserve, devices, far }) => ({
      id,
      pages,
      used: pagesOn(own.used, id),
      free: pagesOn(own.room, id),
      earmarked: pagesOn(earmarked, id),
      minFree,
      cpus,
      distances,
      hugePages: hugePages.map((pool) => viewHugePool(alone, id, pool)),
      systemReserve,
      devices,
      far,
    }),
  );
  const settings = { fallback, patience, draining, mode, guard: view.guard };
  return { host, revision, time, status, pageSize, ...settings, domains, tenants: [own], overdue };
}

export function answerAsSeenBy(caller: Caller, answer: Answer): Answer {
  const name = onlyTenantOf(caller);
  if (name === undefined || !answer.ok || !answer.served) return answer;
  const { served, ...rest } = answer;
  const own = served.filter(({ tenant }) => tenant === name);
  return own.length > 0 ? { ...rest, served: own } : rest;
}
