import {
  admit,
  allocate,
  assign,
  domains,
  free,
  register,
  tenant,
} from '../../testing/commands.js';
import { given, type Scenario, scenarioOf, type TestCommand } from '../../testing/index.js';

const acme = given(register(8, 8, 8), admit('rr'), {
  type: 'CreateObject',
  tenant,
  object: 'heap',
});
const object = 'heap';
const wait = true;

/** The domain of each of a run of one-page requests. */
function domainsFor(start: Scenario, ...commands: TestCommand[]): string {
  let scenario = start;
  return commands
    .map((command) => {
      const { result, state } = scenario.when(command);
      scenario = scenarioOf(state);
      return result.ok ? Object.keys(result.placement ?? {}).join() : '';
    })
    .join('');
}

describe('Allocate', () => {
  it('records its inputs and its phases', () => {
    const outcome = acme.when(allocate(4, { object, cpu: 2, offset: '5KiB' }));
    const placement = { 0: 2, 1: 1, 2: 1 };
    const phases = [{ pages: 4, domains: '0-2', search: 1, cursor: 0 } as const];
    const layout = { domainset: 'round-robin:0-2', offset: 2, local: 1, phases };
    const request = {
      tenant,
      allocation: 'a1',
      thread: 'main',
      object,
      cpu: 2,
      offset: 2,
      pages: 4,
    };
    outcome.thenEvents({
      type: 'PagesAllocated',
      data: { ...request, source: 'tenant', layout, placement, cursor: 1 },
    });
    expect(outcome.result).toEqual({
      ok: true,
      revision: 5,
      allocation: 'a1',
      status: 'granted',
      placement,
    });
  });

  it('consults the object, then the thread, then the tenant', () => {
    const page = allocate(1, { object });
    expect(
      domainsFor(
        acme,
        page,
        assign('2', { thread: 'main' }),
        page,
        assign('1', { object }),
        page,
        allocate(1),
      ),
    ).toBe('0212');
  });

  it("keeps a thread's cursor apart from an object's, and through a denial", () => {
    const [mine, its] = [allocate(1), allocate(1, { object })];
    expect(
      domainsFor(acme.and(assign('rr', { object })), mine, its, its, allocate(99), mine, its),
    ).toBe('00112');
  });

  it('restarts a cursor only when it runs under another domainset', () => {
    const page = allocate(1);
    expect(domainsFor(acme, page, assign('ft'), assign('rr'), page, assign('ft'), page)).toBe(
      '010',
    );
  });

  it("touches first from the request's CPU, else the thread's", () => {
    const host = acme.and(assign('ft:1-2'), { type: 'MoveThread', tenant, thread: 'main', cpu: 4 });
    expect(
      domainsFor(
        host,
        allocate(1),
        allocate(1, { cpu: 2 }),
        allocate(1, { cpu: 0 }),
        allocate(1, { cpu: 0 }),
      ),
    ).toBe('2112');
  });

  it('spreads small anonymous objects by their color', () => {
    expect(domainsFor(acme.and(assign('il')), allocate(1), allocate(1), allocate(1))).toBe('120');
  });

  it('generates names that are not in use, and spends one on a denial', () => {
    const { result, state } = acme.and(allocate(1, { allocation: 'a2' })).when(allocate(99));
    expect(result).toMatchObject({ code: 'ENOMEM', allocation: 'a2-2', revision: 6 });
    expect(scenarioOf(state).when(allocate(1)).result).toMatchObject({ allocation: 'a3' });
  });

  it('goes after the highest range ever granted or queued, and never over a claimed one', () => {
    const host = acme.and(allocate(4, { object }), allocate(24, { object, wait }));
    host.when(allocate(2, { object, offset: '3pages' })).thenRefused('EEXIST', 'of object heap');
    host.when(allocate(1, { object, offset: '27pages' })).thenRefused('EEXIST', 'Pages 27-27');
    const emptied = host.and(free('a2'), free('a1'));
    expect(emptied.when(allocate(1, { object })).events[0]?.data).toMatchObject({ offset: 28 });
    expect(emptied.when(allocate(9, { object, offset: '0B' })).result.ok).toBe(true);
  });

  it('refuses a bad request without logging it', () => {
    acme.when(allocate(0)).thenRefused('EINVAL', 'at least one page');
    acme.when(allocate(1, { size: '4' })).thenRefused('EINVAL', 'size: 4 has no unit');
    acme.when(allocate(1, { offset: '4' })).thenRefused('EINVAL', 'offset: 4 has no unit');
    acme.when(allocate(2 ** 42 + 1)).thenRefused('E2BIG', '2^42');
    acme.when(allocate(1, { cpu: 6 })).thenRefused('EINVAL', 'no CPU 6');
    acme.when(allocate(1, { thread: 'io' })).thenRefused('ENOENT', 'no thread');
    acme.when(allocate(1, { object: 'heep' })).thenRefused('ENOENT', 'Did you mean "heap"?');
    const host = acme.and(allocate(24), allocate(1, { wait }));
    host.when(allocate(1, { allocation: 'a1' })).thenRefused('EEXIST', 'allocation a1');
    host.when(allocate(1, { allocation: 'a2' })).thenRefused('EEXIST', 'allocation a2');
  });
});

describe('Free', () => {
  const held = acme.and(allocate(6, { object, offset: '10pages' }));
  const part = (offset: number, pages?: number) =>
    free('a1', {
      offset: `${offset}pages`,
      size: pages === undefined ? undefined : `${pages}pages`,
    });
  const names = { tenant, allocation: 'a1' };

  it("counts from the allocation's start, skips free pages, and ends with the last", () => {
    held.when(part(1, 2)).thenEvents({
      type: 'PagesFreed',
      data: { ...names, offset: 11, pages: 2, freed: { 1: 1, 2: 1 }, ended: false },
    });
    const holed = held.and(part(1, 2));
    expect(holed.when(part(2, 1)).result).toEqual({
      ok: true,
      revision: 6,
      freed: {},
      unchanged: true,
    });
    holed.when(part(0)).thenEvents({
      type: 'PagesFreed',
      data: { ...names, offset: 10, pages: 6, freed: { 0: 2, 1: 1, 2: 1 }, ended: true },
    });
    holed.and(part(0)).when(free('a1')).thenRefused('ENOENT', 'no allocation');
  });

  it('leaves alone an allocation that took over its hole', () => {
    const refill = allocate(2, { object, offset: '11pages' });
    held.and(part(1, 2), refill, free('a1')).when(refill).thenRefused('EEXIST', 'Pages 11-12');
  });

  it.each([part(6), part(5, 2), part(0, 0)])('refuses the range of %j', (command) => {
    held.when(command).thenRefused('EINVAL', 'spans pages 0-5');
  });
});

describe('the queue', () => {
  const full = given(register(8, 8), admit('0'), admit('0', { tenant: 'globex' }), allocate(8));
  const served = (scenario: Scenario, command: TestCommand) => {
    const { result } = scenario.when(command);
    return result.ok ? (result.served ?? []).map(({ allocation }) => allocation) : result;
  };
  const waiter = (allocation: string, pages: number, tenant = 'acme') =>
    allocate(pages, { allocation, tenant, wait });

  it('queues a request, and cancels it when it is freed whole', () => {
    const outcome = full.when(waiter('w', 2));
    outcome.thenEvents({
      type: 'AllocationQueued',
      data: { tenant, allocation: 'w', thread: 'main', color: 1, offset: 0, pages: 2 },
    });
    expect(outcome.result).toEqual({ ok: true, revision: 7, allocation: 'w', status: 'queued' });
    const waiting = full.and(waiter('w', 2));
    waiting
      .when(free('w'))
      .thenEvents({ type: 'AllocationCancelled', data: { tenant, allocation: 'w' } });
    waiting.when(free('w', { size: '1pages' })).thenRefused('EINVAL', 'still queued');
  });

  it('serves the oldest first across tenants, and passes over one that does not fit', () => {
    const waiting = full.and(
      waiter('big', 8),
      waiter('z', 2, 'globex'),
      waiter('y', 2),
      waiter('x', 2, 'globex'),
      waiter('w', 1),
    );
    expect(served(waiting, free('a1', { size: '5pages' }))).toEqual(['z', 'y', 'w']);
  });

  it('holds up no new request', () => {
    const waiting = full.and(waiter('big', 8), free('a1', { size: '1pages' }));
    expect(waiting.when(allocate(1)).result).toMatchObject({ status: 'granted' });
  });

  it('is tried after whatever makes room, under the policies then in force', () => {
    const waiting = full.and(waiter('w', 2));
    expect(waiting.when(assign('1')).result).toMatchObject({
      served: [{ tenant, allocation: 'w', placement: { 1: 2 } }],
    });
    expect(served(waiting, { type: 'UpdateTopology', domains: domains(10, 8) })).toEqual(['w']);
    const stranding = full.and(waiter('w', 2, 'globex'), assign('1'));
    expect(served(stranding, { type: 'Migrate', tenant })).toEqual(['w']);
    const kept = given(
      register(8),
      admit('0', { tenant: 'globex', reservations: { 0: '8pages' } }),
      admit(),
      waiter('w', 1),
    );
    expect(served(kept, { type: 'RemoveTenant', tenant: 'globex' })).toEqual(['w']);
  });

  it('denies a request that could never fit', () => {
    const limited = full.and({
      type: 'SetQuota',
      tenant,
      limit: '9pages',
      domainLimits: { 0: '7pages' },
    });
    expect(limited.when(waiter('w', 10)).result).toMatchObject({ code: 'EDQUOT' });
    expect(limited.when(waiter('w', 8)).result).toMatchObject({ code: 'ENOMEM' });
    expect(limited.when(waiter('w', 7)).result).toMatchObject({ status: 'queued' });
  });

  it('keeps a waiter that can no longer fit until the cause is undone', () => {
    const hopeless = full.and(
      waiter('w', 4),
      { type: 'SetQuota', tenant, limit: '3pages' },
      free('a1'),
    );
    expect(served(hopeless, { type: 'SetQuota', tenant, limit: null })).toEqual(['w']);
  });
});
