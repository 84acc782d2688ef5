import {
  allocationsOf,
  decide,
  domainOfPage,
  domainsetOf,
  firstChoiceOf,
  governanceOf,
  type Host,
  type Layout,
  tenantOf,
} from '@domainset/domain';
import type { Logged } from '@domainset/event-store';
import { Cache, IN_MEMORY, LIFETIMES } from '@domainset/projections';
import { host, randomHistory, TENANTS } from './history.js';

const SEEDS = [1, 2];

/** Places a decision's pages one by one on plain counters, and notes each domain that turns. */
function walk(before: Host, event: Logged, allocation: string, origin: number) {
  const name = tenantOf(event)!;
  const used = new Map(
    before.tenants.map((tenant) => ({ ...tenant.used }) as Record<number, number>),
  );
  const own = used.get(name)!;
  const add = (counts: object, sign: number) => {
    for (const [id, pages] of Object.entries(counts)) own[+id] = (own[+id] ?? 0) + sign * pages;
  };
  let layouts: readonly Layout[] = event.type === 'PagesAllocated' ? [event.data.layout] : [];
  if (event.type === 'PagesMigrated') {
    add(event.data.freed, -1);
    for (const move of event.data.moves) {
      layouts = move.layouts;
      if (move.allocation === allocation) break;
      add(move.placement, 1);
    }
  }
  const condition = (id: number) => {
    const { pages, minFree } = before.domains.get(id)!;
    let [free, kept] = [pages, 0];
    for (const [other, { quota }] of before.tenants) {
      const held = used.get(other)![id] ?? 0;
      free -= held;
      if (other !== name) kept += Math.max(0, (quota.reservations[id] ?? 0) - held);
    }
    const limit = before.tenants.get(name)!.quota.domainLimits[id] ?? Infinity;
    if ((own[id] ?? 0) >= limit) return 'limit';
    if (free <= kept) return free <= 0 ? 'full' : 'reserved';
    return free < minFree ? 'low' : undefined;
  };

  const turns = domainsetOf(layouts[0]!.domainset)
    .mask.map((domain) => ({
      page: layouts[0]!.offset - origin,
      domain,
      became: condition(domain),
    }))
    .filter(({ became }) => became);
  const pages = new Map<number, number>();
  let spilled = 0;
  for (const layout of layouts) {
    const end = layout.phases.reduce((sum, phase) => sum + phase.pages, layout.offset);
    for (let index = layout.offset; index < end; index++) {
      const domain = domainOfPage(layout, index)!;
      const was = condition(domain);
      add({ [domain]: 1 }, 1);
      const became = condition(domain);
      if (became !== was) turns.push({ page: index + 1 - origin, domain, became });
      if ((firstChoiceOf(layout, index) ?? domain) !== domain) spilled++;
      pages.set(index - origin, domain);
    }
  }
  return { turns, pages, spilled };
}

describe('on random histories', () => {
  let histories: Awaited<ReturnType<typeof randomHistory>>[];
  beforeAll(async () => {
    histories = await Promise.all(SEEDS.map((seed) => randomHistory(seed, 160)));
  });

  function* everyMention() {
    for (const history of histories) {
      for (const event of history.events) {
        for (const allocation of allocationsOf(event)) {
          yield {
            ...history,
            event,
            allocation,
            tenant: tenantOf(event)!,
            revision: event.revision,
          };
        }
      }
    }
  }

  it('agrees with a plain fold and a page-by-page walk at every revision', async () => {
    const met = new Set<string>();
    for (const { ledger, events, states, event, tenant, allocation, revision } of everyMention()) {
      const about = events
        .slice(0, revision + 1)
        .filter((each) => tenantOf(each) === tenant && allocationsOf(each).includes(allocation));
      const life = about.slice(
        about.findLastIndex(
          ({ type, data }) => 'thread' in data && !(type === 'PagesAllocated' && data.queuedAt),
        ),
      );
      const request = life[0]!.data as { offset: number; pages: number; thread: string };
      const page = revision % request.pages;
      const answer = await ledger.ask('explain', { host, revision, allocation, page });

      const now = states[revision]!.tenants.get(tenant)!;
      const ended = { AllocationDenied: 'denied', AllocationCancelled: 'cancelled' }[
        event.type as string
      ];
      const live = now.allocations.has(allocation)
        ? 'granted'
        : now.waiters.has(allocation) && 'queued';
      expect(answer.status).toBe(live || ended || 'freed');
      expect(answer.held).toEqual(now.allocations.get(allocation)?.placement ?? {});
      expect(answer.life.map((each) => each.revision)).toEqual(life.map((each) => each.revision));
      const then = states[answer.decidedOn]!;
      const { domainset, assignedAt } = governanceOf(then.tenants.get(tenant)!, request);
      const { actor, time } = events[assignedAt]!;
      expect(answer.policy).toMatchObject({ domainset: domainset.text, assigned: { actor, time } });
      for (const holder of answer.holders) {
        expect(holder.used).toEqual(then.tenants.get(holder.tenant)!.used);
      }
      met.add(answer.status);

      const placed = life.findLast(
        ({ type }) => type === 'PagesAllocated' || type === 'PagesMigrated',
      );
      expect(answer.placing?.revision).toBe(placed?.revision);
      if (!placed) continue;
      const { turns, pages, spilled } = walk(
        states[placed.revision - 1]!,
        placed,
        allocation,
        request.offset,
      );
      const { turningPoints, strip, phases } = answer.placing!;
      expect(turningPoints).toMatchObject(turns);
      expect(answer.placing!.spilled).toBe(spilled);
      expect(answer.page!.domain).toBe(pages.get(page));
      const stretches = [...strip, ...phases];
      const counted = stretches.map(({ start, pages: length }) => {
        const counts: Record<number, number> = {};
        for (let index = start; index < start + length; index++) {
          const domain = pages.get(index);
          if (domain !== undefined) counts[domain] = (counts[domain] ?? 0) + 1;
        }
        return counts;
      });
      expect(JSON.stringify(stretches.map(({ placement }) => placement))).toBe(
        JSON.stringify(counted),
      );
      expect(strip.reduce((sum, slice) => sum + slice.pages, 0)).toBe(request.pages);
      for (const { became } of turns) met.add(became!);
      if (placed.type === 'PagesMigrated') met.add('migrated');
    }
    expect([...met].sort().join(' ')).toBe(
      'cancelled denied freed full granted limit low migrated queued reserved',
    );
  });

  it("tells a tenant no other tenant's names, actors, reasons or amounts", async () => {
    for (const { ledger, states, tenant, allocation, revision } of everyMention()) {
      const own = ledger.as({ role: 'tenant', tenant, actor: `${tenant}-bot` });
      const answer = await own.ask('explain', { host, allocation, at: String(revision) });
      const others = TENANTS.filter((name) => name !== tenant);
      const told = JSON.stringify(answer).replace('Memory there is reserved for others.', '');
      expect(told).not.toMatch(new RegExp([...others, 'reserv'].join('|')));
      expect(answer.domains.map(({ free }) => free)).toEqual(
        answer.domains.map(({ room }) => room),
      );
      const { used } = states[answer.decidedOn]!.tenants.get(tenant)!;
      expect(answer.holders.map((holder) => holder.used)).toEqual(
        answer.holders.length ? [used] : [],
      );
    }
  });

  it('offers a waiter only remedies that serve it', async () => {
    let remedies = 0;
    // In this history, waiters often have room outside their masks.
    const { ledger, states } = await randomHistory(23, 100);
    const waits = states
      .filter(({ revision }) => revision % 4 === 0)
      .flatMap(({ revision, tenants }) =>
        [...tenants.values()].flatMap(({ name: tenant, waiters }) =>
          [...waiters.keys()].slice(0, 1).map((allocation) => ({ revision, tenant, allocation })),
        ),
      );
    for (const { revision, tenant, allocation } of waits) {
      const at = String(revision);
      const { status, shortfall } = await ledger.ask('explain', { host, tenant, allocation, at });
      // A revision inside a decision stands for its end, by when the waiter may have been served.
      const steps = status === 'queued' && shortfall!.remedy;
      if (!steps) continue;
      const { state } = decide(states[revision]!, { type: 'Transact', host, steps });
      expect(state.tenants.get(tenant)!.allocations.has(allocation)).toBe(true);
      remedies++;
    }
    expect(remedies).toBeGreaterThan(3);
  });

  it('indexes the same rows however the events are paged', () => {
    const { events } = histories[0]!;
    const [whole, ...paged] = [events.length, 1, 7].map((size) =>
      new Cache(IN_MEMORY).write(LIFETIMES, (sql) => {
        for (let from = 0; from < events.length; from += size) {
          LIFETIMES.apply(sql, host, events.slice(from, from + size));
        }
        return sql.all('SELECT * FROM lifetimes');
      }),
    );
    expect(whole).toHaveLength(events.flatMap(allocationsOf).length);
    expect(paged).toEqual([whole, whole]);
  });
});
