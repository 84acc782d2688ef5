import { admit, allocate, register, tenant } from '../../testing/commands.js';
import { given } from '../../testing/index.js';
import { decide } from './decide.js';

const resize = (pages: number, allocation = 'a1') =>
  ({ type: 'Resize', tenant, allocation, size: `${pages}pages` }) as const;
const finish = (placement: object, more = {}) =>
  ({ type: 'FinishMove', tenant, allocation: 'a1', placement, ...more }) as const;
const migrate = (to?: string) => ({ type: 'Migrate', tenant, allocation: 'a1', to }) as const;
const running = (pages: number, more = {}) =>
  allocate(pages, { instance: 'first', workload: 'unit:db', cells: 1, ...more });
const host = given(register(100, 100, 100), admit('first-touch:0-1'));

describe('Resize', () => {
  it('changes an allocation that nothing runs on at once, in proportion', () => {
    const even = host.and(allocate(20, { cells: 2 }));
    expect(even.when(resize(61)).result).toMatchObject({ placement: { 0: 31, 1: 30 } });
    expect(even.when(resize(2)).result).toMatchObject({ placement: { 0: 1, 1: 1 } });
    even.when(resize(20)).thenEvents();
    even.when(resize(1)).thenRefused('EINVAL', 'lies on 2 domains');
  });

  it('charges a running workload for growth at once, and for shrinking until the agent has finished', () => {
    const db = host.and(running(40));
    expect(db.when(resize(70)).result).toMatchObject({ status: 'pending', placement: { 0: 70 } });
    expect(db.when(resize(10)).result).toMatchObject({
      status: 'pending',
      placement: { 0: 40 },
      target: { 0: 10 },
    });
    expect(db.and(resize(10), finish({ 0: '10pages' })).host.used).toEqual({ 0: 10 });
    db.and(resize(10)).when(resize(20)).thenRefused('EBUSY', 'still being resized');
  });

  it('names the shortfall, and the move that would make it fit', () => {
    const crowded = host.and(running(40), allocate(50, { domainset: 'fixed:0' }));
    crowded
      .when(resize(80))
      .thenRefused(
        'ENOMEM',
        /domain 0 is 120 KiB short. Where it is, it can have 200 KiB.*"domainset move unit:db --to 1 --host db1"\.$/,
      );
    crowded
      .and(allocate(50, { domainset: 'fixed:1' }))
      .when(resize(80))
      .thenRefused('ENOMEM', /--to 2.*once the tenant's partition has/);
    crowded.when(resize(101)).thenRefused('ENOMEM', 'No other domain has room');
    crowded
      .and({ type: 'SetQuota', tenant, limit: '95pages' })
      .when(resize(50))
      .thenRefused('EDQUOT', '20 KiB short');
  });

  it('gives what a shrinking frees to a waiter', () => {
    const full = host.and(
      running(100),
      allocate(30, { domainset: 'fixed:0', wait: true }),
      resize(50),
    );
    expect(full.when(finish({ 0: '50pages' })).result).toMatchObject({
      served: [{ allocation: 'a2' }],
    });
  });
});

describe('the move of a running workload', () => {
  const moving = host.and(running(60), migrate('1'));

  it('charges both ends, so that neither is granted again', () => {
    expect(moving.host.used).toEqual({ 0: 60, 1: 60 });
    expect(moving.when(allocate(41, { cells: 1 })).result).toMatchObject({ code: 'ENOMEM' });
    moving.when(migrate('0')).thenRefused('EBUSY', 'still being moved');
    moving
      .when({ type: 'Free', tenant, allocation: 'a1', size: '1pages' })
      .thenRefused('EBUSY', 'Resize it');
  });

  it('ends whole, given up or partial', () => {
    const after = (...words: Parameters<typeof finish>) =>
      moving
        .and(finish(...words))
        .host.tenants.get(tenant)!
        .allocations.get('a1');
    expect(after({ 1: '60pages' })).toMatchObject({
      placement: { 1: 60 },
      ownDomainset: 'first-touch:1',
      pending: undefined,
    });
    expect(after({ 0: '60pages' }, { obstacle: 'Why.' })).toMatchObject({
      placement: { 0: 60 },
      obstacle: 'Why.',
    });
    expect(after({ 0: '60pages' })!.ownDomainset).toBeUndefined();
    const partial = moving.and(finish({ 0: '5pages', 1: '60pages' }, { stayed: { 0: '5pages' } }));
    expect(partial.when(resize(90)).result).toMatchObject({
      placement: { 0: 5, 1: 90 },
      target: { 1: 90 },
    });
  });

  it('can only give pages back, and not for a later change than the agent saw', () => {
    moving.when(finish({ 2: '60pages' })).thenRefused('EINVAL', 'has only 0 B on domain 2');
    moving.when(finish({})).thenRefused('EINVAL', 'free the allocation');
    moving
      .when(finish({ 1: '60pages' }, { asOf: moving.host.revision - 1 }))
      .thenRefused('ENOENT', 'Look at it again');
  });

  it('stays within the partition, and stays put unless it has to go', () => {
    host.and(running(60)).when(migrate('2')).thenRefused('EINVAL', 'to:');
    host.and(running(60)).when(migrate()).thenEvents();
    host
      .and(running(60), allocate(50, { domainset: 'fixed:1' }))
      .when(migrate('1'))
      .thenRefused('ENOMEM', 'Nothing was moved');
  });

  it('takes all allocations of one start along', () => {
    const both = host.and(running(30), running(20, { domainset: 'fixed:0' }), migrate('1'));
    expect(both.host.used).toEqual({ 0: 50, 1: 50 });
  });

  it('of an adoption was decided at once in format 2', () => {
    const adopted = host.and({
      type: 'AdoptWorkload',
      tenant,
      workload: 'vm:a',
      use: { 2: '10pages' },
    });
    const types = (format: number) =>
      decide(adopted.host, { host: 'db1', ...migrate() }, { format }).events.map(
        ({ type }) => type,
      );
    expect([types(2), types(3)]).toEqual([['PagesMigrated'], ['MoveBegun']]);
  });
});
