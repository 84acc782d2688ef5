import { LIMITS } from './limits.js';
import { admit, allocate, free, register, tenant } from './testing/commands.js';
import { given, type TestCommand } from './testing/index.js';

// The real counts take minutes to reach, and the code reads them from this one table.
jest.mock('./limits.js', () => ({
  LIMITS: {
    ...jest.requireActual('./limits.js').LIMITS,
    tenantsPerHost: 3,
    threadsPerTenant: 4,
    objectsPerTenant: 5,
    allocationsPerTenant: 7,
    waitersPerTenant: 6,
    extentsPerAllocation: 8,
  },
}));

const host = given(register(100), admit());
const times = (count: number, command: (index: number) => TestCommand) =>
  Array.from({ length: count }, (_, index) => command(index));

describe('limits', () => {
  it.each<[string, number, (index: number) => TestCommand]>([
    ['3 tenants', LIMITS.tenantsPerHost - 1, (index) => admit('0', { tenant: `t${index}` })],
    [
      '4 threads',
      LIMITS.threadsPerTenant - 1,
      (index) => ({ type: 'CreateThread', tenant, thread: `t${index}` }),
    ],
    [
      '5 objects',
      LIMITS.objectsPerTenant,
      (index) => ({ type: 'CreateObject', tenant, object: `o${index}` }),
    ],
    ['7 allocations', LIMITS.allocationsPerTenant, () => allocate(1)],
  ])('allows %s and no more', (words, count, command) => {
    host
      .and(...times(count, command))
      .when(command(count))
      .thenRefused('E2BIG', words);
  });

  it("bounds each tenant's queue on its own", () => {
    const waiter = (tenant: string) => allocate(2, { tenant, wait: true });
    const queued = host.and(
      admit('0', { tenant: 'globex' }),
      allocate(99, { tenant: 'globex' }),
      ...times(LIMITS.waitersPerTenant, () => waiter(tenant)),
    );
    queued.when(waiter(tenant)).thenRefused('EAGAIN', '6 requests waiting');
    expect(queued.when(waiter('globex')).result).toMatchObject({ status: 'queued' });
    expect(queued.when(allocate(1, { wait: true })).result).toMatchObject({ status: 'granted' });
  });

  it('bounds the pieces of an allocation, and still frees at their edges', () => {
    const hole = (offset: number) => free('a1', { offset: `${offset}pages`, size: '1pages' });
    const holed = host.and(
      allocate(100),
      ...times(LIMITS.extentsPerAllocation - 1, (index) => hole(3 * index + 2)),
    );
    holed.when(hole(50)).thenRefused('E2BIG', '8 pieces');
    expect(holed.when(hole(3)).result).toHaveProperty('freed', { 0: 1 });
  });

  it('lets an object grow to page 2^52', () => {
    const largest = allocate(LIMITS.pages, { object: 'log', allocation: 'x' });
    given(register(LIMITS.pages), admit(), { type: 'CreateObject', tenant, object: 'log' })
      .and(...times(2048, (index) => (index % 2 === 0 ? largest : free('x'))))
      .when(allocate(1, { object: 'log' }))
      .thenRefused('E2BIG', '2^52');
  });
});
