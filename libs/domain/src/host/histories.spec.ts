import { domainOfPage, pagesIn } from '../placement/layout.js';
import { admit, allocate, free, register, tenant } from '../testing/commands.js';
import { given, placePageByPage, Random, randomCommands, throughJson } from '../testing/index.js';
import { addPages, pagesOn, subtractPages, totalPages } from '../values/page-counts.js';
import { decide, type Decision } from './decide/decide.js';
import type { Command, Migrate } from './decide/rules.js';
import type { Grant } from './events.js';
import { evolve, evolveAll } from './evolve/evolve.js';
import { governanceOf } from './governance.js';
import { checkInvariants } from './invariants.js';
import { fromSnapshot, toSnapshot } from './snapshot.js';
import { heldRanges, type Host, type Request, type Tenant, unregisteredHost } from './state.js';

interface Turn extends Decision {
  readonly command: Command;
  readonly before: Host;
  /** The state as it was when it was made. */
  readonly text: string;
}

const textOf = (host: Host) => JSON.stringify(toSnapshot(host));

function play(commands: Command[], start = unregisteredHost('db1')): Turn[] {
  let before = start;
  return commands.map((command) => {
    const decision = decide(before, command);
    const turn = { ...decision, command, before, text: textOf(decision.state) };
    before = decision.state;
    return turn;
  });
}

// What follows works from tenants' holdings alone, and from none of the host's running totals.

function supplyFor(host: Host, own: Tenant, id: number) {
  const { pages, minFree } = host.domains.get(id)!;
  let [free, kept] = [pages, 0];
  for (const { name, used, quota } of host.tenants.values()) {
    free -= pagesOn(used, id);
    if (name !== own.name) kept += Math.max(0, pagesOn(quota.reservations, id) - pagesOn(used, id));
  }
  const underLimit = (own.quota.domainLimits[id] ?? Infinity) - pagesOn(own.used, id);
  return { room: Math.max(0, Math.min(free - kept, underLimit)), free, minFree };
}

function reference(
  host: Host,
  name: string,
  request: Request,
  onPage?: (index: number, domain: number) => void,
) {
  const own = host.tenants.get(name)!;
  if (totalPages(own.used) + request.pages > (own.quota.limit ?? Infinity)) return undefined;
  const [thread, object] = [
    own.threads.get(request.thread)!,
    own.objects.get(request.object ?? ''),
  ];
  const domainset = object?.domainset ?? thread.domainset ?? own.domainset;
  const { cursor } = object?.domainset ? object : thread;
  const cpu = request.cpu ?? thread.cpu ?? -1;
  const demand = {
    ...request,
    domainset,
    cursor: cursor?.domainset === domainset.text ? cursor.position : 0,
    local: [...host.domains.values()].find(({ cpus }) => cpus.includes(cpu))?.id,
    stride: object?.stride ?? 512,
    color: object?.color ?? request.color,
  };
  return placePageByPage(
    demand,
    domainset.mask.map((id) => supplyFor(host, own, id)),
    onPage,
  );
}

function expectAsReference(host: Host, grant: Grant) {
  const domains: number[] = [];
  const expected = reference(host, grant.tenant, grant, (_, domain) => domains.push(domain));
  expect({ placement: grant.placement, cursor: grant.cursor }).toEqual(expected);
  expect(domainOfPage(grant.layout, grant.offset + grant.pages - 1)).toBe(domains.at(-1));
}

/** What Migrate must place: each held range as a new request, once all of them are released. */
function migrationOf(host: Host, { tenant: name, allocation }: Migrate) {
  let own = host.tenants.get(name)!;
  const chosen = [...own.allocations.values()]
    .filter((each) => allocation === undefined || each.allocation === allocation)
    .sort((a, b) => a.grantedAt - b.grantedAt);
  const used = chosen.map(({ placement }) => placement).reduce(subtractPages, own.used);
  own = { ...own, used, quota: { ...own.quota, limit: undefined } };
  const moves = [];
  for (const each of chosen) {
    const { domainset, source } = governanceOf(own, each);
    for (const range of heldRanges(each)) {
      const trial = { ...host, tenants: host.tenants.set(name, own) };
      const placed = reference(trial, name, { ...each, ...range });
      if (!placed) return undefined;
      const cursor = { domainset: domainset.text, position: placed.cursor };
      const withCursor = (holder) => ({ ...holder, cursor });
      own =
        source === 'object'
          ? { ...own, objects: own.objects.update(each.object, withCursor) }
          : { ...own, threads: own.threads.update(each.thread, withCursor) };
      own = { ...own, used: addPages(own.used, placed.placement) };
      moves.push(placed.placement);
    }
  }
  return moves;
}

/** By how much a domain's use and unused reservations exceed its size. */
function excess(host: Host, id: number) {
  let promised = 0;
  for (const { used, quota } of host.tenants.values()) {
    promised += Math.max(pagesOn(used, id), pagesOn(quota.reservations, id));
  }
  return Math.max(0, promised - (host.domains.get(id)?.pages ?? 0));
}

describe.each(Array.from({ length: 20 }, (_, seed) => seed))('random history %d', (seed) => {
  let turns: Turn[];
  beforeAll(() => {
    turns = play(randomCommands(seed, { length: 250, retire: seed % 2 === 0 }));
  });

  it('grants and denies as the page-by-page search does, and leaves no waiter that fits', () => {
    for (const { before, events } of turns) {
      let host = before;
      for (const event of events) {
        if (event.type === 'PagesAllocated') expectAsReference(host, event.data);
        if (event.type === 'AllocationDenied')
          expect(reference(host, event.data.tenant, event.data)).toBeUndefined();
        host = evolve(host, event);
      }
      const fitting = [...host.tenants.values()].flatMap(({ name, waiters }) =>
        [...waiters.values()].filter((waiter) => reference(host, name, waiter)),
      );
      expect(fitting).toEqual([]);
    }
  });

  it('migrates as the page-by-page search does', () => {
    for (const { command, before, result, events } of turns) {
      if (command.type !== 'Migrate' || (!result.ok && result.code !== 'ENOMEM')) continue;
      const layouts = events.flatMap(({ type, data }) =>
        type === 'PagesMigrated' ? data.moves.flatMap((move) => move.layouts) : [],
      );
      const placed = layouts.map((layout) => pagesIn(layout, { offset: 0, pages: Infinity }));
      expect(result.ok ? placed : undefined).toEqual(migrationOf(before, command));
    }
  });

  it('keeps the invariants, and never overcommits or spends a reservation', () => {
    for (const { command, before, state } of turns) {
      expect(checkInvariants(state)).toBeUndefined();
      if (command.type === 'UpdateTopology') continue;
      const worse = [...state.domains.keys()].filter(
        (id) => excess(state, id) > excess(before, id),
      );
      expect(worse).toEqual([]);
    }
  });

  it('replays from JSON to the live state, from the start or from a snapshot', () => {
    const events = turns.map((turn) => throughJson(turn.events));
    const final = JSON.parse(turns.at(-1)!.text);
    expect(JSON.parse(textOf(evolveAll(unregisteredHost('db1'), events.flat())))).toEqual(final);
    for (const cut of [60, 130, 200]) {
      const restored = fromSnapshot(JSON.parse(turns[cut - 1]!.text));
      expect(JSON.parse(textOf(evolveAll(restored, events.slice(cut).flat())))).toEqual(final);
      const tail = turns.slice(cut, cut + 50);
      const again = play(
        tail.map(({ command }) => command),
        restored,
      );
      const said = ({ result, events }: Turn) => ({ result, events });
      expect(again.map(said)).toEqual(tail.map(said));
    }
  });

  it('never changes an old state, not even by folding many events onto it at once', () => {
    for (const cut of [30, 90, 150]) {
      const later = turns.slice(cut + 1).flatMap(({ events }) => events);
      expect(textOf(evolveAll(turns[cut]!.state, later))).toBe(turns.at(-1)!.text);
    }
    expect(turns.findIndex(({ state, text }) => textOf(state) !== text)).toBe(-1);
  });
});

it('never changes an old state whose object has enough claims to fill a tree', () => {
  const random = new Random(1);
  const { host } = given(register(999), admit(), { type: 'CreateObject', tenant, object: 'heap' });
  const commands = Array.from({ length: 1200 }, (_, index) => {
    const page = random.between(0, 299);
    const request = { object: 'heap', offset: `${page}pages`, allocation: `p${page}` };
    return index < 400 || random.chance(0.15) ? allocate(1, request) : free(`p${page}`);
  });
  const turns = play(
    commands.map((command) => ({ host: 'db1', ...command })),
    host,
  );
  expect(turns.findIndex(({ state, text }) => textOf(state) !== text)).toBe(-1);
  expect(checkInvariants(turns.at(-1)!.state)).toBeUndefined();
});
