import { admit, allocate, assign, free, register, tenant } from '../../testing/commands.js';
import { given, type TestCommand } from '../../testing/index.js';

const migrate = (allocation?: string): TestCommand => ({ type: 'Migrate', tenant, allocation });
const acme = given(register(8, 8, 8), admit('0'));

describe('Migrate', () => {
  it('places the held ranges again at their own indexes', () => {
    const layout = (offset: number) => ({
      domainset: 'interleave:1-2',
      offset,
      stride: 2,
      color: 0,
      phases: [{ pages: 1, domains: '1-2', search: 1, cursor: 0 } as const],
    });
    const change = { freed: { 0: 2 }, placement: { 1: 1, 2: 1 } };
    const move = {
      allocation: 'a1',
      source: 'tenant',
      layouts: [layout(0), layout(3)],
      cursor: 0,
      ...change,
    } as const;
    const holed = acme.and(
      { type: 'CreateObject', tenant, object: 'heap', stride: '2pages' },
      allocate(4, { object: 'heap' }),
      free('a1', { offset: '1pages', size: '2pages' }),
      assign('il:1-2'),
    );
    holed
      .when(migrate())
      .thenEvents({ type: 'PagesMigrated', data: { tenant, ...change, moves: [move] } });
    expect(holed.when(migrate()).result).toMatchObject(change);
    expect(holed.and(migrate()).when(free('a1', { offset: '3pages' })).result).toHaveProperty(
      'freed',
      { 2: 1 },
    );
  });

  it('takes a list that leaves out the domain which the tenant prefers', () => {
    const preferring = given(register(8, 8, 8), admit('prefer:0/0-1'), allocate(2));
    const to = (list: string) => preferring.when({ ...migrate('a1'), to: list }).result;
    expect(to('1')).toMatchObject({ placement: { 1: 2 } });
    expect(to('2')).toMatchObject({ ok: false });
  });

  it('goes oldest first, and leaves the cursor after the last page', () => {
    const moved = acme.and(
      allocate(1, { allocation: 'z' }),
      allocate(1, { allocation: 'b' }),
      assign('rr'),
      migrate(),
    );
    const { allocations } = moved.host.tenants.get(tenant)!;
    expect(['z', 'b'].map((name) => allocations.get(name)?.placement)).toEqual([
      { 0: 1 },
      { 1: 1 },
    ]);
    expect(moved.when(allocate(1)).result).toHaveProperty('placement', { 2: 1 });
  });

  it('follows a thread that moved, unless the request named its own CPU', () => {
    const host = acme.and(allocate(2), allocate(3, { cpu: 2 }), assign('ft'), {
      type: 'MoveThread',
      tenant,
      thread: 'main',
      cpu: 4,
    });
    expect(host.when(migrate()).state.used).toEqual({ 1: 3, 2: 2 });
    expect(host.when(migrate('a1')).state.used).toEqual({ 0: 3, 2: 2 });
  });

  it('releases everything first, so that allocations can trade places on a full host', () => {
    const io = { thread: 'io' };
    const crossed = given(
      register(4, 4),
      admit('ft'),
      { type: 'CreateThread', tenant, ...io },
      allocate(4, { cpu: 0 }),
      allocate(4, io),
      assign('1', { thread: 'main' }),
      assign('0', io),
    );
    crossed.when(migrate('a1')).thenRefused('ENOMEM', 'Nothing was moved');
    const { allocations } = crossed.when(migrate()).state.tenants.get(tenant)!;
    expect(allocations.get('a1')?.placement).toEqual({ 1: 4 });
  });

  it('ignores a total limit below the use that it keeps', () => {
    const over = acme.and(allocate(4), { type: 'SetQuota', tenant, limit: '1pages' }, assign('1'));
    expect(over.when(migrate()).result).toHaveProperty('placement', { 1: 4 });
  });

  it('has nothing to do for a tenant with no pages, and refuses a waiter', () => {
    expect(acme.when(migrate()).result).toEqual({
      ok: true,
      revision: 3,
      freed: {},
      placement: {},
      unchanged: true,
    });
    acme.when(migrate('a1')).thenRefused('ENOENT', 'no allocation');
    acme
      .and(allocate(8), allocate(1, { wait: true }))
      .when(migrate('a2'))
      .thenRefused('EINVAL', 'still queued');
  });

  describe('that does not fit', () => {
    const spread = given(register(8, 8, 8), admit('rr'), allocate(6), allocate(6), allocate(6));

    it('suggests a domainset that takes all of it, not only the allocation that failed', () => {
      const narrowed = spread.and(assign('1'));
      narrowed
        .when(migrate())
        .thenRefused('ENOMEM', /cannot place 72 KiB.* 40 KiB short.* prefer:1\/0-2/);
      expect(narrowed.and(assign('prefer:1/0-2')).when(migrate()).result.ok).toBe(true);
    });

    it('advises neither waiting nor asking for less', () => {
      spread
        .and({ type: 'SetQuota', tenant, domainLimits: { 0: '0B' } })
        .when(migrate())
        .thenRefused('ENOMEM', /now\. Free some, or raise its limit on domain 0\.$/);
    });

    it('names the allocation that it stopped at, if several domainsets govern', () => {
      spread
        .and(
          { type: 'CreateThread', tenant, thread: 'io' },
          allocate(6, { thread: 'io' }),
          assign('0', { thread: 'io' }),
        )
        .when(migrate())
        .thenRefused('ENOMEM', /place a4 .*set on thread io.*one at a time\.$/);
    });
  });
});
