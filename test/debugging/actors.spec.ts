import { admit, alloc, assign, free, host, ledgerWith } from './history.js';

const asAcme = (ledger) => ledger.as({ role: 'tenant', tenant: 'acme', actor: 'deploy' });
const transact = (reason: string, ...steps: object[]) => ({
  type: 'Transact',
  reason,
  steps: steps.map((step) => ({ ...step, host })),
});
const told = ({ event: { type, actor, reason } }) => [type, actor, reason];

const history = [
  admit('acme', 'rr:0-1', { limit: '1GiB', reason: 'signed up' }),
  admit('zeta', 'fixed:0'),
  assign('acme', 'il:0-1', { thread: 'main', reason: 'spread it' }),
  assign('acme', 'fixed:0', { reason: 'socket 1 is faulty' }),
  alloc('zeta', 'hog', 100),
  alloc('acme', 'job', 10, { wait: true }),
  free('zeta', 'hog', { reason: "zeta's plans" }),
  transact('ticket 7', assign('acme', 'prefer:0')),
  transact('room for zeta', assign('acme', 'prefer:1'), assign('zeta', 'rr:0-1')),
];
const expected = [
  ['TenantAdmitted', 'operator', 'signed up'],
  ['PolicyAssigned', 'operator', 'signed up'],
  ['QuotaSet', 'operator', 'signed up'],
  ['PolicyAssigned', 'operator', 'spread it'],
  ['PolicyAssigned', 'operator', 'socket 1 is faulty'],
  ['PolicyAssigned', 'operator', 'socket 1 is faulty'],
  ['AllocationQueued', 'operator', undefined],
  ['PagesAllocated', 'domainset', undefined],
  ['PolicyAssigned', 'operator', 'ticket 7'],
  ['PolicyAssigned', 'operator', undefined],
];

test("a tenant sees who ordered each change to it, and why unless that may be another's", async () => {
  const acme = asAcme(await ledgerWith(history));
  const { items } = await acme.ask('events', { host });
  expect(items.map(told)).toEqual(expected);
  expect(items.at(-1).event.hash).toBe('');
  expect((await acme.ask('events', { order: 'newest' })).items.reverse()).toMatchObject(
    items.map(({ event }) => ({ event })),
  );
  const { policy } = await acme.ask('explain', { host, allocation: 'job' });
  expect(policy.assigned).toMatchObject({ actor: 'operator', reason: 'socket 1 is faulty' });

  const followed: unknown[] = [];
  for await (const entry of await acme.ask('follow', { after: 'start' })) {
    if (followed.push(told(entry)) === expected.length) break;
  }
  expect(followed).toEqual(expected);
});
