import { openLedger } from '../support/ledger.js';
import { admit, alloc, assign, host, ledgerWith } from './history.js';

const job = { host, tenant: 'acme', allocation: 'job' };
const asAcme = (ledger) => ledger.as({ role: 'tenant', tenant: 'acme', actor: 'deploy' });
const reserving = [
  admit('acme', 'fixed:0'),
  admit('zeta', 'all', { reservations: { 0: '75pages', 1: '100pages' } }),
];

test.each([
  ['denied', {}, 'then'],
  ['queued', { wait: true }, 'now'],
])('a request %s on an empty host is told of the reservation', async (_, terms, when) => {
  const ledger = await ledgerWith([...reserving, alloc('acme', 'job', 50, terms)]);
  const whole = await ledger.ask('explain', job);
  expect(whole.findings).toContain(`Reserved ${when}: 300 KiB on domain 0 for zeta (all unused).`);
  expect(whole.reservations).toEqual([{ tenant: 'zeta', reserved: { 0: 75 }, unused: { 0: 75 } }]);

  const own = await asAcme(ledger).ask('explain', job);
  expect(own.findings.join()).toContain('reserved for others');
  expect(JSON.stringify([whole, own])).not.toContain('wait for room');
  expect(JSON.stringify(own)).not.toMatch(/zeta|300 KiB|:75\b/);
});

test('so is the command itself, when repeated, in a Transact, and by fit', async () => {
  const ledger = await ledgerWith(reserving);
  const request = { ...alloc('acme', 'job', 50), host };
  const first = await ledger.execute({ ...request, requestId: 'r' });
  expect(first.message).toMatch(
    /Memory there is reserved for others\. .* or ask an administrator\.$/,
  );
  const step = await ledger.execute({ type: 'Transact', host, steps: [request] });
  expect(step.message).toBe(`step 1 (Allocate): ${first.message}`);
  expect(JSON.stringify(await ledger.ask('fit', { tenant: 'acme', size: '50pages' }))).toContain(
    'reserved for others',
  );

  await ledger.run([{ type: 'SetQuota', host, tenant: 'zeta', reservations: { 0: '1pages' } }]);
  const other = await openLedger(ledger.address);
  expect(await other.execute({ ...request, requestId: 'r' })).toEqual(first);
});

test('waiting is still advised where it can help, and an own reservation is no cause', async () => {
  const ledger = await ledgerWith([...reserving, alloc('acme', 'early', 20)]);
  const answers = await ledger.run(
    [alloc('acme', 'job', 10), alloc('zeta', 'big', 190)].map((each) => ({ ...each, host })),
  );
  expect(answers[0]!.message).toMatch(/reserved for others.*wait for room/);
  expect(answers[1]!.message).toMatch(/ short\. No domainset/);
});

test('a spill and a failed migration name it too', async () => {
  const ledger = await ledgerWith([
    admit('acme', 'prefer:0'),
    admit('zeta', 'all', { reservations: { 0: '75pages' } }),
    alloc('zeta', 'some', 25, { domainset: 'fixed:0' }),
    alloc('acme', 'job', 50),
    assign('acme', 'fixed:0'),
  ]);
  expect((await ledger.ask('explain', job)).findings).toContain(
    'Reserved then: 300 KiB on domain 0 for zeta (200 KiB unused).',
  );
  expect((await ledger.execute({ type: 'Migrate', ...job })).message).toContain(
    'reserved for others',
  );
});
