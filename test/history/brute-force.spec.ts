import { strandedPages, tenantOf, totalPages, freePages, type Host } from '@domainset/domain';
import {
  occupancyOf,
  viewAllocation,
  viewHost,
  viewObject,
  viewThread,
  viewWaiter,
} from '@domainset/projections';
import { STORE_KINDS } from '../support/kurrentdb/index.js';
import {
  type Frame,
  held,
  iso,
  levels,
  periods,
  randomWorld,
  revisionAt,
  settled,
  TENANTS,
  type World,
} from './world.js';

describe.each(STORE_KINDS)('against a plain fold of the log, on $name', (kind) => {
  // Every read of the stand-in crosses a socket, so its histories are shorter.
  const lengths = kind.name === 'SQLite' ? [280, 70, 50] : [40, 10];
  let world: World;
  let db1: Frame[];
  let domains: number[];

  beforeAll(async () => {
    world = await randomWorld(7, lengths, await kind.freshAddress());
    db1 = world.frames.db1!;
    const states = Object.values(world.frames).flat();
    domains = [...new Set(states.flatMap(({ state }) => [...state.domains.keys()]))];
  }, 120_000);

  const viewOf = ({ state, event }: Frame) => viewHost({ state, time: event.time });

  it('shows a host at every revision', async () => {
    for (const revision of db1.keys()) {
      expect(await world.ledger.ask('host', { host: 'db1', at: `${revision}` })).toEqual(
        viewOf(db1[settled(db1, revision)]!),
      );
    }
  });

  it('lists threads, objects, allocations and the queue at every revision', async () => {
    const lists = [
      ['threads', 'threads', viewThread],
      ['objects', 'objects', viewObject],
      ['allocations', 'allocations', viewAllocation],
      ['queue', 'waiters', viewWaiter],
    ] as const;
    const db2 = world.frames.db2!;
    for (const revision of db2.keys()) {
      const { state } = db2[settled(db2, revision)]!;
      for (const [query, field, view] of lists) {
        const expected = [...state.tenants.keys()].sort().flatMap((name) => {
          const tenant = state.tenants.get(name)!;
          const names = [...tenant[field].keys()].sort();
          return names.map((each) => view(state, tenant, tenant[field].get(each) as never));
        });
        const { items } = await world.ledger.ask(query, { host: 'db2', at: `${revision}` });
        expect(items).toEqual(expected);
      }
    }
  });

  it('shows the fleet at, and just before, every time', async () => {
    const times = Object.values(world.frames).flatMap((each) => each.map(({ time }) => time));
    for (const time of new Set(times.flatMap((each) => [each - 1, each]))) {
      const views = Object.values(world.frames)
        .flatMap((frames) => frames[revisionAt(frames, time)] ?? [])
        .map(viewOf)
        .filter(({ status }) => status === 'active');
      expect(await world.ledger.ask('hosts', { at: iso(time) })).toEqual(views);
      if (time % 3 > 0) continue;
      const rows = views.flatMap(({ tenants }) => tenants.flatMap(occupancyOf));
      expect(await world.ledger.ask('occupancy', { at: iso(time) })).toEqual(rows);
    }
  });

  function seriesOf(hosts: Frame[][], edges: number[], tenant?: string, domain?: number) {
    const runs = edges.slice(1).map((to, at) => levels(hosts, edges[at]!, to, tenant, domain));
    return {
      opening: runs[0]![0]!.bytes,
      closing: runs.map((run) => run.at(-1)!.bytes),
      peak: runs.map((run) => Math.max(...run.map(({ bytes }) => bytes))),
    };
  }

  it.each<{ tenant?: string }>([{}, { tenant: 'acme' }])(
    'charts a host for %j',
    async ({ tenant }) => {
      for (const [index, [from, to]] of periods(world, 7).entries()) {
        const buckets = [1, 3, 17][index % 3];
        const range = { from: iso(from), to: iso(to) };
        const chart = await world.ledger.ask('history', {
          host: 'db1',
          tenant,
          buckets,
          holdings: 200,
          ...range,
        });
        const edges = [from, ...chart.buckets.map(({ time }) => Date.parse(time))];
        expect(chart).toMatchObject({ ...range, total: seriesOf([db1], edges, tenant) });
        expect(edges.at(-1)).toBe(to);
        expect(chart.buckets).toHaveLength(Math.max(1, Math.min(buckets!, to - from)));
        expect(chart.buckets.map((each) => each.revision)).toEqual(
          edges.slice(1).map((time) => revisionAt(db1, time)),
        );
        for (const name of tenant ? [tenant] : TENANTS) {
          const expected = seriesOf([db1], edges, name);
          const found = chart.tenants.find((each) => each.tenant === name);
          if (found ?? Math.max(...expected.peak) > 0) expect(found).toMatchObject(expected);
        }
        const last = db1[revisionAt(db1, to)]?.state;
        for (const domain of domains) {
          const size = (last?.domains.get(domain)?.pages ?? 0) * (last?.pageSize ?? 0);
          const expected = { size, ...seriesOf([db1], edges, tenant, domain) };
          const found = chart.domains.find((each) => each.domain === domain);
          if (found ?? size + Math.max(...expected.peak) > 0) expect(found).toMatchObject(expected);
        }
        const holdings = (tenant ? [tenant] : TENANTS).flatMap((name) =>
          domains.flatMap((domain) => {
            const { closing, peak } = seriesOf([db1], edges, name, domain);
            return Math.max(...peak) > 0 ? [{ tenant: name, domain, closing }] : [];
          }),
        );
        expect(new Set(chart.holdings)).toEqual(new Set(holdings));
        const denials = edges.slice(1).flatMap((end, bucket) => {
          const found = db1
            .filter(({ time }) => edges[bucket]! < time && time <= end)
            .map(({ event }) => event)
            .filter((event) => event.type === 'AllocationDenied')
            .filter((event) => (tenant ?? tenantOf(event)) === tenantOf(event));
          return found.slice(-1).map(({ host, revision, time, data }) => {
            return {
              kind: 'denial',
              bucket,
              count: found.length,
              host,
              revision,
              time,
              tenant: data.tenant,
            };
          });
        });
        expect(chart.marks.filter((mark) => mark.kind === 'denial')).toEqual(denials);
      }
    },
  );

  it('charts every revision', async () => {
    const chart = await world.ledger.ask('history', { host: 'db1', by: 'revision', buckets: 1000 });
    expect(chart.buckets.map(({ revision }) => revision)).toEqual([...db1.keys()]);
    expect(chart.total.closing).toEqual(db1.map(({ state }) => held(state)));
  });

  it.each(TENANTS)('charts %s across hosts, with joint peaks', async (tenant) => {
    for (const [index, [from, to]] of periods(world, 5).entries()) {
      const input = { tenant, buckets: [1, 2, 9][index % 3], from: iso(from), to: iso(to) };
      const chart = await world.ledger.ask('history', input);
      const edges = [from, ...chart.buckets.map(({ time }) => Date.parse(time))];
      expect(chart.total).toEqual(seriesOf(Object.values(world.frames), edges, tenant));
      for (const { host, ...series } of chart.hosts) {
        expect(series).toEqual(seriesOf([world.frames[host]!], edges, tenant));
      }
    }
  });

  function metered(from: number, to: number, tenant?: string, host?: string, domain?: number) {
    const hosts = host ? [world.frames[host]!] : Object.values(world.frames);
    const run = levels(hosts, from, to, tenant, domain);
    const area = run.reduce(
      (sum, { time, bytes }, at) => sum + BigInt(bytes) * BigInt((run[at + 1]?.time ?? to) - time),
      0n,
    );
    const peak = run.reduce((a, b) => (b.bytes > a.bytes ? b : a));
    const gibHours = expect.closeTo(Number(area) / 2 ** 30 / 3_600_000, 8);
    const row = { tenant, host, domain, byteMilliseconds: `${area}`, gibHours };
    return peak.bytes > 0 ? [{ ...row, peakBytes: peak.bytes, peakAt: iso(peak.time) }] : [];
  }

  it.each([
    [['tenant'], 15],
    [['tenant', 'host'], 6],
    [['tenant', 'domain'], 3],
    [['host'], 3],
    [['domain'], 3],
  ] as const)('meters usage by %j', async (dimensions, count) => {
    const by = [...dimensions];
    const tenants = by.includes('tenant') ? TENANTS.toSorted() : [undefined];
    const hosts = by.join() === 'tenant' ? [undefined] : world.hosts;
    const ids = by.includes('domain') ? domains.toSorted((a, b) => a - b) : [undefined];
    for (const [from, to] of periods(world, kind.name === 'SQLite' ? count : 2)) {
      const { items } = await world.ledger.ask('usage', { by, from: iso(from), to: iso(to) });
      expect(items).toEqual(
        tenants.flatMap((tenant) =>
          hosts.flatMap((host) => ids.flatMap((id) => metered(from, to, tenant, host, id))),
        ),
      );
    }
  });

  /** Everything that diff speaks of, by path. */
  function factsOf(state: Host | undefined) {
    const facts: Record<string, unknown> = {};
    const bytes = (pages?: number) => (pages === undefined ? undefined : pages * state!.pageSize);
    for (const { id, pages } of state?.domains.values() ?? []) {
      facts[`${id} size`] = bytes(pages);
      facts[`${id} used`] = held(state, undefined, id) || undefined;
    }
    for (const [name, tenant] of state?.tenants ?? []) {
      facts[`${name} domainset`] = tenant.domainset.text;
      facts[`${name} limit`] = bytes(tenant.quota.limit);
      facts[`${name} used`] = held(state, name) || undefined;
      for (const id of domains) {
        facts[`${name} ${id} used`] = held(state, name, id) || undefined;
        facts[`${name} ${id} limit`] = bytes(tenant.quota.domainLimits[id]);
        facts[`${name} ${id} reservation`] = bytes(tenant.quota.reservations[id]) || undefined;
      }
      for (const [thread, { domainset }] of tenant.threads) {
        facts[`${name} thread ${thread} domainset`] = domainset?.text;
      }
      for (const [object, { domainset }] of tenant.objects) {
        facts[`${name} object ${object} domainset`] = domainset?.text;
      }
    }
    return facts;
  }

  it('gives a diff that turns one state into the other', async () => {
    for (const [from, to] of periods(world, 12)) {
      const { items } = await world.ledger.ask('diff', { from: iso(from), to: iso(to) });
      for (const [host, frames] of Object.entries(world.frames)) {
        const facts = factsOf(frames[revisionAt(frames, from)]?.state);
        const apply = (path: string, changes: object, ...fields: string[]) => {
          for (const [field, change] of Object.entries(changes)) {
            if (!change || !fields.includes(field)) continue;
            const none = /used|reservation/.test(field) ? 0 : null;
            expect(facts[`${path} ${field}`] ?? none).toBe(change.from);
            expect(change.to).not.toBe(change.from);
            facts[`${path} ${field}`] = change.to === none ? undefined : change.to;
          }
        };
        const diff = items.find((each) => each.host === host);
        for (const each of diff?.domains ?? []) apply(`${each.domain}`, each, 'size', 'used');
        for (const { tenant, domains: shares, policies, ...own } of diff?.tenants ?? []) {
          apply(tenant, own, 'domainset', 'limit', 'used');
          for (const each of shares)
            apply(`${tenant} ${each.domain}`, each, 'used', 'limit', 'reservation');
          for (const each of policies)
            apply(`${tenant} ${each.kind} ${each.name}`, each, 'domainset');
        }
        expect(facts).toEqual(factsOf(frames[revisionAt(frames, to)]?.state));
      }
    }
  });

  it('blames the event that last put each allocation on a domain', async () => {
    for (const [revision, { state }] of db1.entries()) {
      const [domain] = [...state.domains.keys()].slice(revision % state.domains.size);
      if (domain === undefined || revision % 5 > 0 || settled(db1, revision) > revision) continue;
      const pagesAt = (at: number, tenant: string, name: string) =>
        db1[at]!.state.tenants.get(tenant)?.allocations.get(name)?.placement[domain] ?? 0;
      const expected = [...state.tenants].flatMap(([tenant, { allocations }]) =>
        [...allocations.keys()].flatMap((allocation) => {
          const pages = pagesAt(revision, tenant, allocation);
          if (pages === 0) return [];
          let at = revision;
          while (pagesAt(at, tenant, allocation) <= pagesAt(at - 1, tenant, allocation)) at--;
          const found = { tenant, allocation, pages, revision: at, since: db1[at]!.event.time };
          return [expect.objectContaining(found)];
        }),
      );
      const input = { host: 'db1', domain, at: `${revision}`, limit: 1000 };
      const { items, tenants, used } = await world.ledger.ask('blame', input);
      expect(items).toEqual(expect.arrayContaining(expected));
      expect(items).toHaveLength(expected.length);
      expect(tenants.reduce((sum, { pages }) => sum + pages, 0)).toBe(used);
    }
  });

  it('finds where conditions turn', async () => {
    const stranded = (state: Host, only?: string) =>
      state.tenants.some(
        (each) =>
          (only ?? each.name) === each.name && totalPages(strandedPages(each, each.used)) > 0,
      );
    const domain = [...db1[40]!.state.domains.keys()][0]!;
    const free = (state: Host) => (state.domains.has(domain) ? freePages(state, domain) : NaN);
    const conditions: [object, (state: Host) => boolean][] = [
      [{ stranded: true }, (state) => stranded(state)],
      [{ stranded: true, tenant: 'acme' }, (state) => stranded(state, 'acme')],
      [{ tenant: 'acme', usedAbove: '100001B' }, (state) => held(state, 'acme') > 100_001],
      [{ tenant: 'acme', usedBelow: '100001B' }, (state) => held(state, 'acme') < 100_001],
      [{ domain, usedAbove: '20pages' }, (state) => (state.used[domain] ?? 0) > 20],
      [{ domain, freeBelow: '30pages' }, (state) => free(state) < 30],
      [{ domain, freeAbove: '30pages' }, (state) => free(state) > 30],
    ];
    let mostTimes = 0;
    for (const [condition, holds] of conditions) {
      for (const from of [0, 33]) {
        // Inside a decision, only a turn that lasts to its end counts.
        const truth = db1.map((_, at) => holds(db1[settled(db1, at)]!.state));
        const rises = [...truth.keys()].filter((at) => at > from && truth[at] && !truth[at - 1]);
        const turning = (at = -1) =>
          at < 0
            ? undefined
            : db1.findLast(
                (_, each) => each <= settled(db1, at) && holds(db1[each - 1]!.state) !== truth[at],
              );
        const until = rises.length > 0 ? truth.indexOf(false, rises[0]) : -1;
        const found = await world.ledger.ask('bisect', {
          host: 'db1',
          from: `${from}`,
          ...condition,
        });
        expect(found).toMatchObject({
          heldAtStart: truth[from],
          heldAtEnd: truth.at(-1),
          times: rises.length,
        });
        expect(found.first?.event).toEqual(turning(rises[0])?.event);
        expect(found.until?.event).toEqual(turning(until)?.event);
        expect(found.latest?.event).toEqual(turning(rises.slice(1).at(-1))?.event);
        mostTimes = Math.max(mostTimes, rises.length);
      }
    }
    expect(mostTimes).toBeGreaterThan(1);
  });

  it.each([{}, { host: 'db1' }, { tenant: 'acme' }, { host: 'db1', tenant: 'acme' }])(
    'pages through the events of %j in both orders',
    async (filter: { host?: string; tenant?: string }) => {
      const [from, to] = [db1[8]!.time, db1.at(-8)!.time];
      const pages = async (order: 'oldest' | 'newest') => {
        const entries = [];
        let after: string | undefined;
        do {
          const input = {
            ...filter,
            order,
            after,
            limit: lengths[1],
            from: iso(from),
            to: iso(to),
          };
          const page = await world.ledger.ask('events', input);
          entries.push(...page.items);
          after = page.next;
        } while (after);
        return entries;
      };
      const oldest = await pages('oldest');
      expect(await pages('newest')).toEqual(oldest.toReversed());
      for (const host of filter.host ? [filter.host] : world.hosts) {
        const expected = world.frames[host]!.filter(({ time }) => from <= time && time <= to)
          .filter(({ event }) => (filter.tenant ?? tenantOf(event)) === tenantOf(event))
          .map(({ event, state }) => ({ event, pageSize: state.pageSize }));
        expect(oldest.filter(({ event }) => event.host === host)).toMatchObject(expected);
      }
    },
  );

  it('was tried on a host that came back with another page size', () => {
    expect(new Set(db1.map(({ state }) => state.pageSize))).toEqual(new Set([65_536, 4096]));
  });
});
