import { decide, unregisteredHost } from '@domainset/domain';
import type { GuestCell } from './guest.js';
import { allocateParts, type OpenTerms, type Part, partsOfGuest } from './requests.js';

const GIB = 2 ** 30;
const cell = (gib: number, rest: Partial<GuestCell> = {}) => ({ bytes: gib * GIB, ...rest });
const on = (...hostNodes: number[]) => ({ hostNodes, mode: 'strict' as const });

test.each<[string, GuestCell[], OpenTerms, Part[]]>([
  ["no cells: the tenant's policy", [cell(4)], {}, [{ size: '4GiB' }]],
  [
    'no cells: the open terms',
    [cell(4)],
    { cells: 1, choose: 'pack', domainset: 'main' },
    [{ size: '4GiB', cells: 1, choose: 'pack', domainset: 'main' }],
  ],
  [
    'a binding wins over the open terms',
    [cell(4, { hostNodes: [0, 1, 3], mode: 'interleave' })],
    { cells: 1, domainset: 'main' },
    [{ size: '4GiB', domainset: 'interleave:0-1,3' }],
  ],
  [
    'cells that are bound alike are one part',
    [cell(1, on(0, 2)), cell(2, on(0, 2))],
    {},
    [{ size: '3GiB', domainset: 'first-touch:0,2' }],
  ],
  [
    'each cell is rounded up to its pages',
    [cell(1.5, { ...on(0), pageSize: GIB }), cell(1.5, { ...on(0), pageSize: GIB })],
    {},
    [{ size: '4GiB', domainset: 'first-touch:0', hugePages: '1GiB' }],
  ],
  ['equal cells', [cell(2), cell(2)], {}, [{ size: '4GiB', cells: 2 }]],
  [
    'more cells than domains',
    [cell(2), cell(2)],
    { domains: 1 },
    [
      { size: '2GiB', cells: 1 },
      { size: '2GiB', cells: 1 },
    ],
  ],
  [
    'the narrowest first, then the largest',
    [cell(1), cell(3), cell(1, { hostNodes: [1], mode: 'preferred' }), cell(2, on(0))],
    {},
    [
      { size: '2GiB', domainset: 'first-touch:0' },
      { size: '1GiB', domainset: 'prefer:1' },
      { size: '3GiB', cells: 1 },
      { size: '1GiB', cells: 1 },
    ],
  ],
])('%s', (_, cells, open, parts) => {
  expect(partsOfGuest({ cells }, open)).toEqual(parts);
});

test('pinned cells are granted all or not at all', () => {
  const domains = [0, 1].map((id) => ({ id, size: '8GiB', hugePages: { '1GiB': 4 } }));
  const { state } = decide(unregisteredHost('db1'), {
    type: 'Transact',
    host: 'db1',
    steps: [
      { type: 'RegisterHost', host: 'db1', domains },
      { type: 'AdmitTenant', host: 'db1', tenant: 'acme' },
    ],
  });
  const ask = (gib: number) => {
    const cells = [cell(2, on(1)), cell(gib, { ...on(0), pageSize: GIB })];
    const request = { host: 'db1', tenant: 'acme', allocation: 'web' };
    return decide(state, allocateParts(request, partsOfGuest({ cells })));
  };
  expect(ask(4).result).toMatchObject({
    granted: [
      { allocation: 'web.0', placement: { 1: 2 * 2 ** 18 } },
      { allocation: 'web.1', placement: { 0: 4 * 2 ** 18 } },
    ],
  });
  expect(ask(5)).toMatchObject({ result: { code: 'ENOMEM' }, events: [] });
});
