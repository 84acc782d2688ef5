import type { QuotaChange } from '../../commands.js';
import type { Step } from './rules.js';
import {
  admit,
  allocate,
  assign,
  domains,
  free,
  register,
  tenant,
} from '../../testing/commands.js';
import { given, type TestCommand } from '../../testing/index.js';
import { strandedPages } from '../room.js';

const empty = given(register(8, 8, 8));
const acme = empty.and(admit('rr:0-1'));
const setQuota = (change: QuotaChange): TestCommand => ({ type: 'SetQuota', tenant, ...change });
const thread: TestCommand = { type: 'CreateThread', tenant, thread: 'io' };
const object: TestCommand = { type: 'CreateObject', tenant, object: 'heap' };

describe('AdmitTenant', () => {
  it('defaults to first-touch over the domains with memory', () => {
    const data = { tenant, domainset: 'first-touch:0,2' };
    given(register(8, 0, 8))
      .when(admit(undefined, { limit: '5KiB' }))
      .thenEvents(
        { type: 'DomainsetCreated', data: { domainset: data.domainset } },
        { type: 'TenantAdmitted', data },
        { type: 'PolicyAssigned', data },
        { type: 'QuotaSet', data: { tenant, limit: 2, domainLimits: {}, reservations: {} } },
      );
  });

  it('is refused whole', () => {
    acme.when(admit()).thenRefused('EEXIST', 'already has a tenant acme');
    empty.when(admit('rr:3')).thenRefused('EINVAL', 'no domain 3');
    empty.when(admit('0', { reservations: { 0: '9pages' } })).thenRefused('ENOMEM', '4 KiB short');
  });

  it.each(['constructor', 'toString', 'hashCode', 'size', '0'])(
    'takes %s as any other name',
    (name) => {
      const names = { tenant: name, thread: name, object: name, allocation: name };
      empty.when(allocate(1, names)).thenRefused('ENOENT', 'no tenant');
      const host = empty.and(admit('0', { tenant: name }));
      host.when(free(name, { tenant: name })).thenRefused('ENOENT', 'no allocation');
      const held = host.and({ ...thread, ...names }, { ...object, ...names }, allocate(1, names));
      expect(held.when(free(name, { tenant: name })).result).toHaveProperty('freed', { 0: 1 });
    },
  );
});

describe('CreateDomainset', () => {
  it('records a key the first time only, however it is spelt', () => {
    acme.when({ type: 'CreateDomainset', domainset: '3:1:-1' }).thenEvents();
    acme
      .when({ type: 'CreateDomainset', domainset: 'il' })
      .thenEvents({ type: 'DomainsetCreated', data: { domainset: 'interleave:0-2' } });
    acme.when({ type: 'CreateDomainset', domainset: 'il:7' }).thenRefused('EINVAL', 'no domain 7');
  });
});

describe('SetQuota', () => {
  const limited = acme.and(
    setQuota({ limit: '6pages', domainLimits: { 1: '0B' }, reservations: { 0: '2pages' } }),
  );

  it('keeps a field that is left out and clears one that is null', () => {
    limited.when(setQuota({ limit: null })).thenEvents({
      type: 'QuotaSet',
      data: { tenant, domainLimits: { 1: 0 }, reservations: { 0: 2 } },
    });
    limited
      .when(setQuota({ domainLimits: null, reservations: { 1: '1pages', 2: '0B' } }))
      .thenEvents({
        type: 'QuotaSet',
        data: { tenant, limit: 6, domainLimits: {}, reservations: { 1: 1 } },
      });
    limited.when(setQuota({ limit: '24KiB' })).thenEvents();
  });

  it('lets a limit go below use, and takes nothing away', () => {
    const over = limited.and(
      allocate(6),
      setQuota({ limit: '1pages', domainLimits: { 0: '1pages' } }),
    );
    expect(over.host.used).toEqual({ 0: 6 });
    expect(over.when(allocate(1)).result).toMatchObject({ code: 'EDQUOT' });
  });

  it('takes a share of the host for a limit, and of a pool for the rest', () => {
    const domain = { size: '100pages', hugePages: { '32KiB': 5 }, systemReserve: '10%' };
    const specs = [0, 1].map((id) => ({ id, minFree: '5%', ...domain }));
    const pooled = acme.and({ type: 'UpdateTopology', domains: specs });
    expect(pooled.host.domains.get(0)).toMatchObject({ minFree: 5, systemReserve: 6 });
    const shares = { limit: '50%', domainLimits: { 0: '50%' }, reservations: { '1/32KiB': '50%' } };
    pooled.when(setQuota(shares)).thenEvents({
      type: 'QuotaSet',
      data: { tenant, limit: 100, domainLimits: { 0: 30 }, reservations: { '1/32KiB': 16 } },
    });
    pooled.when(setQuota({ reservations: { 7: '50%' } })).thenRefused('EINVAL', 'no such memory');
    pooled.when(allocate(1, { size: '50%' })).thenRefused('EINVAL', 'not evident of what');
  });

  it('takes a share of an allocation to free', () => {
    const part: TestCommand = { type: 'Free', tenant, allocation: 'a', offset: '50%', size: '25%' };
    expect(acme.and(allocate(8, { allocation: 'a' }), part).host.used).toEqual({ 0: 3, 1: 3 });
  });

  it('refuses what names no domain of the host or the partition', () => {
    acme.when(setQuota({ limit: '4' })).thenRefused('EINVAL', 'limit: 4 has no unit');
    acme.when(setQuota({ domainLimits: { 3: '1G' } })).thenRefused('EINVAL', 'no domain 3');
    acme
      .when(setQuota({ reservations: { 2: '1pages' } }))
      .thenRefused('EINVAL', 'does not include domain 2');
  });

  it("counts its own use toward a reservation, and others' reservations against it", () => {
    const shared = acme.and(
      allocate(6),
      admit('0', { tenant: 'globex', reservations: { 0: '4pages' } }),
    );
    expect(shared.when(setQuota({ reservations: { 0: '4pages' } })).result.ok).toBe(true);
    shared.when(setQuota({ reservations: { 0: '5pages' } })).thenRefused('ENOMEM', '4 KiB short');
  });

  it('is not blocked by a reservation that a shrunken domain no longer covers', () => {
    const shrunk = limited.and({ type: 'UpdateTopology', domains: domains(1, 8, 8) });
    expect(shrunk.when(setQuota({ limit: null })).result.ok).toBe(true);
    shrunk.when(setQuota({ reservations: { 0: '3pages' } })).thenRefused('ENOMEM', 'domain 0');
  });
});

describe('threads and objects', () => {
  it("take the tenant's policy for a bare list, and stay within its mask", () => {
    acme
      .when({ ...thread, cpu: 4, domainset: '1' })
      .thenEvents(
        { type: 'DomainsetCreated', data: { domainset: 'round-robin:1' } },
        { type: 'ThreadCreated', data: { tenant, thread: 'io', cpu: 4 } },
        { type: 'PolicyAssigned', data: { tenant, thread: 'io', domainset: 'round-robin:1' } },
      );
    acme.when({ ...thread, domainset: '2' }).thenRefused('EINVAL', 'partition');
    acme.when({ ...object, domainset: '2' }).thenRefused('EINVAL', 'partition');
    acme.when({ ...thread, thread: 'main' }).thenRefused('EEXIST', 'a thread main');
    acme.and(object).when(object).thenRefused('EEXIST', 'an object heap');
    acme.when({ ...object, stride: '0B' }).thenRefused('EINVAL', 'stride');
    acme.when({ ...object, stride: '2' }).thenRefused('EINVAL', 'stride');
  });

  it('colors an object by the number made so far, anonymous ones too but not denied ones', () => {
    const { state } = acme
      .and({ ...object, object: 'first', color: 9 }, allocate(1))
      .when(allocate(99));
    expect(state.objectsMade).toBe(2);
    acme
      .and({ ...object, object: 'first' }, allocate(1))
      .when(object)
      .thenEvents({
        type: 'ObjectCreated',
        data: { tenant, object: 'heap', stride: 512, color: 2 },
      });
  });

  it('moves a thread to a CPU that the host has', () => {
    const move = (cpu: number, thread = 'main'): TestCommand => ({
      type: 'MoveThread',
      tenant,
      thread,
      cpu,
    });
    const host = empty.and(admit());
    host
      .when(move(5))
      .thenEvents({ type: 'ThreadMoved', data: { tenant, thread: 'main', cpu: 5 } });
    host.and(move(5)).when(move(5)).thenEvents();
    expect(host.and(move(5)).when(allocate(3)).result).toHaveProperty('placement', { 2: 3 });
    host.when(move(6)).thenRefused('EINVAL', 'Its CPUs are 0-5');
    host.when({ ...thread, cpu: 6 }).thenRefused('EINVAL', 'no CPU 6');
    host.when(move(0, 'mian')).thenRefused('ENOENT', 'Did you mean "main"?');
    const cpuless = given({ type: 'RegisterHost', domains: [{ id: 0, size: '1G' }] }, admit());
    expect(cpuless.when(move(6)).result.ok).toBe(true);
  });
});

describe('AssignPolicy', () => {
  const wide = empty.and(
    admit('rr'),
    { ...thread, domainset: 'il:1-2' },
    { ...object, domainset: 'prefer:1' },
  );

  it('narrows threads and objects with their tenant', () => {
    const texts = ['first-touch:0-1', 'interleave:1', 'prefer:1/0-1'] as const;
    wide.when(assign('0-1')).thenEvents(
      ...texts.map((domainset) => ({ type: 'DomainsetCreated', data: { domainset } }) as const),
      { type: 'PolicyAssigned', data: { tenant, domainset: texts[0] } },
      {
        type: 'PolicyAssigned',
        data: { tenant, thread: 'io', domainset: texts[1], narrowed: true },
      },
      {
        type: 'PolicyAssigned',
        data: { tenant, object: 'heap', domainset: texts[2], narrowed: true },
      },
    );
  });

  it('refuses with EDEADLK before EBUSY', () => {
    const reserved = wide.and(setQuota({ reservations: { 0: '1pages' } }));
    reserved.when(assign('0')).thenRefused('EDEADLK', /thread io.*every domain/);
    reserved.when(assign('2')).thenRefused('EDEADLK', /object heap.*preferred domain/);
    reserved.when(assign('1-2')).thenRefused('EBUSY', 'reserved on domain 0');
  });

  it('leaves placed pages where they are, stranded', () => {
    const narrowed = acme.and(allocate(4), assign('1')).host.tenants.get(tenant)!;
    expect(strandedPages(narrowed, narrowed.used)).toEqual({ 0: 2 });
  });

  it('inherits again on null, and writes nothing for no change', () => {
    wide
      .when(assign(null, { thread: 'io' }))
      .thenEvents({ type: 'PolicyAssigned', data: { tenant, thread: 'io', domainset: null } });
    expect(acme.and(assign(null)).host.tenants.get(tenant)?.domainset.text).toBe('first-touch:0-2');
    wide.when(assign(null, { thread: 'main' })).thenEvents();
    wide.when(assign('rr:0-2')).thenEvents();
    wide.when(assign('rr', { thread: 'io', object: 'heap' })).thenRefused('EINVAL', 'only one');
    wide.when(assign('rr', { object: 'io' })).thenRefused('ENOENT', 'no object');
  });
});

describe.each([
  [{ type: 'RemoveThread', tenant, thread: 'io' }, 'ThreadRemoved'],
  [{ type: 'RemoveObject', tenant, object: 'heap' }, 'ObjectRemoved'],
  [{ type: 'RemoveTenant', tenant }, 'TenantRemoved'],
] as const)('%j', (removal, event) => {
  const idle = empty.and(admit('0', { reservations: { 0: '1pages' } }), thread, object);
  const own = { thread: 'io', object: 'heap', wait: true };

  it('is refused while pages are held or awaited', () => {
    idle.and(allocate(1, own)).when(removal).thenRefused('EBUSY', 'such as a1');
    idle
      .and(admit('0', { tenant: 'globex' }), allocate(7, { tenant: 'globex' }), allocate(2, own))
      .when(removal)
      .thenRefused('EBUSY', 'such as a1');
  });

  it('is done once they are freed, and only once', () => {
    const { type, ...data } = removal;
    const freed = idle.and(allocate(1, own), free('a1'));
    freed.when(removal).thenEvents({ type: event, data } as never);
    freed.and(removal).when(removal).thenRefused('ENOENT', 'has no');
  });
});

it('keeps the main thread', () => {
  acme.when({ type: 'RemoveThread', tenant, thread: 'main' }).thenRefused('EINVAL', 'main thread');
});

describe('Transact', () => {
  const transact = (...steps: TestCommand[]): TestCommand => ({
    type: 'Transact',
    steps: steps.map((step) => ({ host: 'db1', ...step }) as Step),
  });

  it('decides each step on the state after the one before', () => {
    const steps = [register(8), admit(), thread];
    expect(given().when(transact(...steps)).state).toEqual(given(...steps).host);
  });

  it('is all or none, and names the step', () => {
    acme.when(transact(thread, thread)).thenRefused('EEXIST', 'step 2 (CreateThread)');
    acme.when(transact({ ...thread, host: 'db2' })).thenRefused('EINVAL', 'it is for db2');
    acme.when(transact(assign('rr:0-1'))).thenEvents();
  });

  it('tries the queue only after its last step', () => {
    const waiting = acme.and(allocate(16), allocate(1, { wait: true }));
    expect(waiting.when(transact(assign('rr:all'))).result).toHaveProperty('served');
    expect(waiting.when(transact(assign('rr:all'), assign('rr:0'))).result).not.toHaveProperty(
      'served',
    );
  });
});
