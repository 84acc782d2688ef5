import { domainsetOf } from '../domainset/notation.js';
import { admit, allocate, assign, register, tenant } from '../testing/commands.js';
import { given } from '../testing/index.js';
import { claimsOf } from './claims.js';
import { domainsById } from './domains.js';
import { checkInvariants } from './invariants.js';
import type { Host, Tenant } from './state.js';

const { host } = given(
  register(8, 8),
  admit('rr', { reservations: { 1: '6pages' } }),
  assign('rr', { thread: 'main' }),
  { type: 'CreateObject', tenant, object: 'heap' },
  allocate(4, { object: 'heap' }),
  allocate(13, { object: 'heap', wait: true }),
);
const acme = host.tenants.get(tenant)!;
const [held, waiter, heap] = [
  acme.allocations.get('a1')!,
  acme.waiters.get('a2')!,
  acme.objects.get('heap')!,
];
const ofTenant = (change: Partial<Tenant>) => ({
  tenants: host.tenants.set(tenant, { ...acme, ...change }),
});
const sized = (...sizes: number[]) => ({
  domains: domainsById(sizes.map((pages, id) => ({ id, pages, minFree: 0, cpus: [] }))),
});

describe('checkInvariants', () => {
  it('passes a sound host, and one whose domains shrank below their use', () => {
    expect(checkInvariants(host)).toBeUndefined();
    expect(checkInvariants({ ...host, ...sized(1, 1) })).toBeUndefined();
  });

  it.each<[string, Partial<Host>]>([
    ['the host\'s use is {"0":3}, but its tenants add up to {"0":2,"1":2}', { used: { 0: 3 } }],
    ['the memory set aside', { earmarked: {} }],
    ['listed as waiting', { tenantsWaiting: host.tenantsWaiting.clear() }],
    ["its mask includes domain 1, outside the host's memory", sized(8, 0)],
    ['a2 fits but is left waiting', sized(9, 8)],
    ['tenant acme: its use is', ofTenant({ used: { 0: 2, 1: 3 } })],
    ['its use includes domain 5', ofTenant({ used: { 5: 1 } })],
    ['its reservation includes domain 1', ofTenant({ domainset: domainsetOf('round-robin:0') })],
    ['the mask of main includes domain 0', ofTenant({ domainset: domainsetOf('round-robin:1') })],
    ['no main thread', ofTenant({ threads: acme.threads.clear() })],
    ['a1 outlived its object', ofTenant({ objects: acme.objects.clear() })],
    [
      'a2 outlived its thread',
      ofTenant({ waiters: acme.waiters.set('a2', { ...waiter, thread: 'io' }) }),
    ],
    [
      "a1's placement",
      ofTenant({ allocations: acme.allocations.set('a1', { ...held, placement: { 0: 4 } }) }),
    ],
    [
      'a1 holds no pages',
      ofTenant({ allocations: acme.allocations.set('a1', { ...held, placement: {}, pieces: [] }) }),
    ],
    [
      'both held and queued',
      ofTenant({ waiters: acme.waiters.set('a1', { ...waiter, allocation: 'a1' }) }),
    ],
    ['overlap', ofTenant({ waiters: acme.waiters.set('a2', { ...waiter, offset: 3 }) })],
    [
      'the claims on object heap',
      ofTenant({ objects: acme.objects.set('heap', { ...heap, claims: claimsOf([held]) }) }),
    ],
  ])('finds: %s', (words, damage) => {
    expect(checkInvariants({ ...host, ...damage })).toContain(words);
  });
});
