import {
  type Allocation,
  domainOfCpu,
  domainOfPage,
  firstChoiceOf,
  freePages,
  governanceOf,
  heldPagesIn,
  type Layout,
  NO_PAGES,
  present,
  roomOn,
  strandedPages,
  totalPages,
} from '@domainset/domain';
import type { Logged } from '@domainset/event-store';
import { type Caller, confinedTo } from '../../../access/caller.js';
import { eventAsSeenBy } from '../../../access/redaction.js';
import type { Dossier } from './dossier.js';
import type {
  DomainThen,
  ExplainedPage,
  ExplainedPolicy,
  ExplainedRequest,
  Explanation,
  LifeEvent,
  Stamp,
} from './explanation.js';
import { type Facts, findingsOf } from './findings.js';
import { holdersOf } from './holders.js';
import { type Ground, placedIn, tracePlacing } from './placing.js';
import { lackOf, shortfallOf } from './shortfall.js';

/** What a caller may learn from a dossier. The findings are worded from what is left of it. */
export function explanationOf(dossier: Dossier, caller: Caller, page?: number): Explanation {
  const { name, lifetime, opening, then, tenant, now } = dossier;
  const only = confinedTo(caller);
  const placed = placedIn(dossier);
  const placing = placed && tracePlacing(placed, opening.data, only !== undefined);
  const lack = lackOf(dossier);
  const life = dossier.events.map((event) => lifeEventOf(event, name.allocation, caller));
  const { what } = present(life.at(-1), 'the last event');
  const owner = now.state.tenants.get(name.tenant);
  const live = owner?.allocations.get(name.allocation);
  const short = [...new Set(placing?.turningPoints.map(({ domain }) => domain))];
  const { mask } = governanceOf(tenant, opening.data).domainset;
  const contested = short.length > 0 ? short.sort((a, b) => a - b) : mask;

  const facts: Facts = {
    ...name,
    pageSize: then.pageSize,
    revision: now.revision,
    status: what === 'migrated' || what === 'trimmed' ? 'granted' : what,
    request: requestOf(dossier, caller),
    policy: policyOf(dossier, placed?.layouts[0], caller),
    decidedOn: then.revision,
    domains: domainsOn(placed?.ground ?? { host: then, tenant }, only !== undefined),
    holders: holdersOf(then, contested, only),
    placing,
    shortfall: lack && shortfallOf(dossier, lack),
    held: live?.placement ?? NO_PAGES,
    stranded: owner && live ? strandedPages(owner, live.placement) : NO_PAGES,
    life,
    events: lifetime.events,
    previousUse: lifetime.previous,
    nextUse: lifetime.next,
    page: page === undefined ? undefined : locate(page, dossier, placed?.layouts ?? [], live),
  };
  const relief = dossier.relief && eventAsSeenBy(caller, dossier.relief);
  return { ...facts, findings: findingsOf(facts, { lack, contested, relief }) };
}

function stampOf(event: Logged, caller: Caller): Stamp {
  const { revision, time, actor, reason } = present(eventAsSeenBy(caller, event), 'an own event');
  return { revision, time, actor, reason };
}

function requestOf({ opening, then, tenant }: Dossier, caller: Caller): ExplainedRequest {
  const { thread, object, offset, pages, cpu = tenant.threads.get(thread)?.cpu } = opening.data;
  const local = domainOfCpu(then, cpu);
  return { ...stampOf(opening, caller), thread, object, offset, pages, cpu, local };
}

function policyOf(dossier: Dossier, layout: Layout | undefined, caller: Caller): ExplainedPolicy {
  const { opening, tenant, assignment } = dossier;
  const { domainset, source } = governanceOf(tenant, opening.data);
  return {
    domainset: domainset.text,
    source,
    owner: source === 'tenant' ? tenant.name : present(opening.data[source], source),
    assigned: stampOf(assignment, caller),
    narrowed: assignment.type === 'PolicyAssigned' && assignment.data.narrowed === true,
    firstChoice: layout && firstChoiceOf(layout, layout.offset),
  };
}

function domainsOn({ host, tenant }: Ground, confined: boolean): DomainThen[] {
  return [...host.domains.values()].map(({ id, pages, minFree }) => {
    const room = roomOn(host, tenant, id);
    return { id, pages, minFree, free: confined ? room : freePages(host, id), room };
  });
}

function lifeEventOf(event: Logged, allocation: string, caller: Caller): LifeEvent {
  const stamp = stampOf(event, caller);
  switch (event.type) {
    case 'PagesAllocated':
      return { ...stamp, what: 'granted', pages: event.data.placement };
    case 'PagesMigrated': {
      const move = event.data.moves.find((each) => each.allocation === allocation);
      return { ...stamp, what: 'migrated', pages: move?.placement };
    }
    case 'PagesFreed':
      return { ...stamp, what: event.data.ended ? 'freed' : 'trimmed', pages: event.data.freed };
    case 'AllocationQueued':
      return { ...stamp, what: 'queued' };
    case 'AllocationDenied':
      return { ...stamp, what: 'denied' };
    default:
      return { ...stamp, what: 'cancelled' };
  }
}

function locate(
  index: number,
  { opening }: Dossier,
  layouts: readonly Layout[],
  live: Allocation | undefined,
): ExplainedPage {
  const offset = opening.data.offset + index;
  const layout = layouts.findLast((each) => each.offset <= offset);
  const domain = layout && domainOfPage(layout, offset);
  return {
    index,
    domain,
    firstChoice: layout && domain !== undefined ? firstChoiceOf(layout, offset) : undefined,
    held: live !== undefined && totalPages(heldPagesIn(live, { offset, pages: 1 })) > 0,
  };
}
