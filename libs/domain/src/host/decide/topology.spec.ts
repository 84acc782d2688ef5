import type { DomainSpec } from '../../commands.js';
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
import { domainOfCpu } from '../governance.js';
import { decide } from './decide.js';

const update = (...sizes: number[]): TestCommand => ({
  type: 'UpdateTopology',
  domains: domains(...sizes),
});
const stored = (...sizes: number[]) =>
  sizes.map((pages, id) => ({ id, pages, minFree: 0, cpus: [2 * id, 2 * id + 1] }));

describe('RegisterHost', () => {
  it('sorts the domains, rounds sizes down and watermarks up', () => {
    const outcome = given().when({
      type: 'RegisterHost',
      domains: [
        { id: 8, size: '9KiB', minFree: '1B', cpus: '1-2', distances: [20, 10] },
        { id: 2, size: '0B', cpus: '0-1' },
      ],
    });
    const sorted = [
      { id: 2, pages: 0, minFree: 0, cpus: [0, 1] },
      { id: 8, pages: 2, minFree: 1, cpus: [1, 2], distances: [20, 10] },
    ];
    outcome.thenEvents({ type: 'HostRegistered', data: { pageSize: 4096, domains: sorted } });
    expect(outcome.result).toEqual({ ok: true, revision: 0 });
    expect([1, 2, 3].map((cpu) => domainOfCpu(outcome.state, cpu))).toEqual([2, 8, undefined]);
  });

  it.each<[DomainSpec[], string]>([
    [[...domains(1), ...domains(1)], 'listed twice'],
    [[{ id: 0, size: '4095B' }], 'No domain has any memory'],
    [[{ id: 0, size: '4' }], 'domain 0: size'],
    [[{ id: 0, size: '4G', minFree: 'x' }], 'domain 0: minFree'],
    [[{ id: 0, size: '4G', cpus: '16384' }], 'domain 0: cpus'],
    [[{ id: 0, size: '4G', distances: [10, 20] }], 'domain 0: distances'],
  ])('refuses %j', (domains, words) => {
    given().when({ type: 'RegisterHost', domains }).thenRefused('EINVAL', words);
  });

  it('refuses an odd page size, a second registration, and any other command before it', () => {
    given()
      .when({ type: 'RegisterHost', pageSize: 5000, domains: domains(1) })
      .thenRefused('EINVAL', 'power of two');
    given(register(1)).when(register(1)).thenRefused('EEXIST', 'already registered');
    given().when(admit()).thenRefused('ENOENT', 'no host "db1"');
  });
});

describe('UpdateTopology', () => {
  it('writes nothing for the same domains', () => {
    given(register(8, 8)).when(update(8, 8)).thenEvents();
  });

  it('never widens an earlier "all"', () => {
    const grown = given(register(8), admit('rr:all'), update(8, 8));
    expect(grown.when(allocate(9)).result).toMatchObject({ code: 'ENOMEM' });
  });

  it('records a domain that shrank below its use, which then has no room', () => {
    const held = given(register(8, 8), admit('rr'), allocate(12));
    held
      .when(update(4, 8))
      .thenEvents({ type: 'TopologyUpdated', data: { domains: stored(4, 8) } });
    const shrunk = held.and(update(4, 8));
    expect(shrunk.host.used).toEqual({ 0: 6, 1: 6 });
    expect(shrunk.when(allocate(2)).result).toHaveProperty('placement', { 1: 2 });
    expect(shrunk.when(allocate(3)).result).toMatchObject({ code: 'ENOMEM' });
  });

  it.each([[[8]], [[8, 0]]])('refuses %j while domain 1 holds pages or reservations', (sizes) => {
    given(register(8, 8), admit('rr'), allocate(2))
      .when(update(...sizes))
      .thenRefused('EBUSY', 'domain 1');
    given(register(8, 8), admit('rr', { reservations: { 1: '1pages' } }))
      .when(update(...sizes))
      .thenRefused('EBUSY', 'domain 1');
  });

  it('narrows masks and drops limits on a domain that is gone', () => {
    given(
      register(8, 8),
      admit('rr', { domainLimits: { 0: '0pages', 1: '4pages' } }),
      assign('il', { thread: 'main' }),
    )
      .when(update(8))
      .thenEvents(
        { type: 'TopologyUpdated', data: { domains: stored(8) } },
        { type: 'DomainsetCreated', data: { domainset: 'round-robin:0' } },
        { type: 'DomainsetCreated', data: { domainset: 'interleave:0' } },
        { type: 'PolicyAssigned', data: { tenant, domainset: 'round-robin:0', narrowed: true } },
        {
          type: 'PolicyAssigned',
          data: { tenant, thread: 'main', domainset: 'interleave:0', narrowed: true },
        },
        { type: 'QuotaSet', data: { tenant, domainLimits: { 0: 0 }, reservations: {} } },
      );
  });

  it('refuses to leave a tenant or a thread with nothing', () => {
    given(register(8, 8), admit('prefer:1'))
      .when(update(8))
      .thenRefused('EDEADLK', /Tenant acme.*preferred/);
    given(register(8, 8), admit(), assign('1', { thread: 'main' }))
      .when(update(8, 0))
      .thenRefused('EDEADLK', /thread main.*every domain/);
  });
});

describe('RetireHost', () => {
  const retire: TestCommand = { type: 'RetireHost' };

  it('is refused while pages are held or awaited', () => {
    given(register(8), admit(), allocate(1)).when(retire).thenRefused('EBUSY', '4 KiB allocated');
    given(
      register(8),
      admit('0', { tenant: 'globex', reservations: { 0: '8pages' } }),
      admit(),
      allocate(1, { wait: true }),
    )
      .when(retire)
      .thenRefused('EBUSY', '1 tenant waiting');
  });

  it('ends its tenants, and a new registration continues the stream', () => {
    const idle = given(
      register(8),
      admit('0', { reservations: { 0: '8pages' } }),
      allocate(1),
      free('a1'),
    );
    idle.when(retire).thenEvents({ type: 'HostRetired', data: {} });
    idle.and(retire).when(allocate(1)).thenRefused('ENOENT', 'retired');
    const { result, state } = idle.and(retire).when(register(4));
    expect(result).toEqual({ ok: true, revision: idle.host.revision + 2 });
    expect([state.tenants.size, state.earmarked]).toEqual([0, {}]);
  });
});

describe('RecordUsage', () => {
  const record = (usage: Record<string, Record<string, string>>): TestCommand => ({
    type: 'RecordUsage',
    usage,
    validForSeconds: 60,
  });

  it('keeps what the ledger does not know, replaces the last report and changes no room', () => {
    const host = given(register(8), admit(), record({ acme: { 0: '8pages' } }));
    const outcome = host.when(record({ constructor: { 0: '0B', 7: '5KiB' } }));
    const data = { usage: { constructor: { 7: 2 } }, validForSeconds: 60 };
    outcome.thenEvents({ type: 'UsageObserved', data });
    expect(Object.keys(outcome.state.observation!.usage)).toEqual(['constructor']);
    expect(host.when(allocate(8)).result.ok).toBe(true);
    host.when(record({ acme: { 0: '8' } })).thenRefused('EINVAL', 'usage of acme, domain 0');
  });
});

describe('a short command that stands for a great many CPUs', () => {
  const crowded = (count: number) =>
    Array.from({ length: count }, (_, id) => ({ id, size: '1GiB', cpus: '0-16383' }));

  it('is refused at the domain that passes the limit', () => {
    given()
      .when({ type: 'RegisterHost', domains: crowded(1024) })
      .thenRefused('E2BIG', 'By domain 2, the domains list more than 32768 CPUs');
    given({ type: 'RegisterHost', domains: crowded(2) })
      .when({ type: 'UpdateTopology', domains: crowded(3) })
      .thenRefused('E2BIG', 'List each CPU only');
  });

  it('is refused when it is spread over the steps of a Transact', () => {
    const steps = Array.from({ length: 10_000 }, (_, index) => ({
      type: 'UpdateTopology' as const,
      host: 'db1',
      domains: crowded(1 + (index % 2)),
    }));
    given(register(1)).when({ type: 'Transact', steps }).thenRefused('E2BIG', 'more than 16 MiB');
  });

  it('is decided as it was, where format 1 stored it', () => {
    const command = { type: 'RegisterHost', host: 'db1', domains: crowded(3) } as const;
    expect(decide(given().host, command, { format: 1 }).result.ok).toBe(true);
  });
});
