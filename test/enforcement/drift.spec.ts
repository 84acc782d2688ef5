import { openLedger, START } from '../support/ledger.js';

const MiB = 256;
const host = 'db1';
const domains = [0, 1, 2, 3].map((id) => ({ id, size: '4GiB' }));

async function ledgerWithGrant() {
  const ledger = await openLedger();
  await ledger.run([
    { type: 'RegisterHost', host, domains },
    { type: 'AdmitTenant', host, tenant: 'acme', domainset: 'interleave:0-1' },
    { type: 'AdmitTenant', host, tenant: 'globex', domainset: 'fixed:3' },
    { type: 'Allocate', host, tenant: 'acme', allocation: 'pool', size: '1GiB' },
  ]);
  const observe = (usage, unmatched?) =>
    ledger.execute({ type: 'RecordUsage', host, usage, unmatched, validForSeconds: 60 });
  const drift = async (input = {}) => (await ledger.ask('drift', { host, ...input })).items[0];
  const kinds = async (input = {}) => (await drift(input)).findings.map(({ kind }) => kind);
  return { ...ledger, observe, drift, kinds };
}

test.each([
  ['as granted', { 0: '512MiB', 1: '512MiB' }, []],
  ['less than granted', { 0: '1MiB' }, []],
  ['over by the tolerance', { 0: '520MiB', 1: '520MiB' }, []],
  ['over by a page more', { 0: '520MiB', 1: `${520 * MiB + 1}pages` }, ['over-grant']],
  ['outside the mask', { 2: '100MiB' }, ['outside-mask']],
  ['thinly spread outside the mask', { 2: '10MiB', 3: '10MiB' }, ['outside-mask']],
  ['all on one domain of the mask', { 0: '1GiB' }, ['wrong-domain']],
  ['a little uneven', { 0: '550MiB', 1: '470MiB' }, []],
  ['outside and over', { 0: '512MiB', 2: '1GiB' }, ['outside-mask', 'over-grant']],
])('use that is %s', async (_, acme, expected) => {
  const { observe, kinds } = await ledgerWithGrant();
  await observe({ acme });
  expect(await kinds()).toEqual(expected);
});

test('sets use beside the ledger, and says what to do', async () => {
  const { observe, drift, kinds } = await ledgerWithGrant();
  const { revision } = await observe({ acme: { 0: '512MiB', 2: '100MiB' }, ghost: { 1: '1GiB' } });
  expect(await drift()).toEqual({
    host,
    revision,
    pageSize: 4096,
    status: 'drifted',
    observedAt: '2026-03-01T00:00:00.000Z',
    dueAt: '2026-03-01T00:01:00.000Z',
    tenants: [
      {
        tenant: 'acme',
        domainset: 'interleave:0-1',
        granted: { 0: 512 * MiB, 1: 512 * MiB },
        observed: { 0: 512 * MiB, 2: 100 * MiB },
      },
      { tenant: 'ghost', granted: {}, observed: { 1: 1024 * MiB } },
    ],
    findings: [
      {
        kind: 'outside-mask',
        tenant: 'acme',
        pages: 100 * MiB,
        domains: { 2: 100 * MiB },
        message: expect.stringContaining('100 MiB on domain 2, outside its partition'),
      },
      {
        kind: 'over-grant',
        tenant: 'ghost',
        pages: 1024 * MiB,
        message: expect.stringContaining('not admitted'),
      },
    ],
  });
  expect(await kinds({ tolerance: '100MiB', tenant: 'acme' })).toEqual([]);
});

test('memory freed since the report is not drift until a new report still shows it', async () => {
  const { observe, execute, kinds } = await ledgerWithGrant();
  const usage = { acme: { 0: '512MiB', 1: '512MiB' } };
  await observe(usage);
  await execute({ type: 'Free', host, tenant: 'acme', allocation: 'pool' });
  expect(await kinds()).toEqual([]);
  await observe(usage);
  expect(await kinds()).toEqual(['over-grant']);
  await execute({ type: 'Allocate', host, tenant: 'acme', size: '1GiB' });
  expect(await kinds()).toEqual([]);
});

test('stranded pages are drift only once the ledger has migrated them', async () => {
  const { observe, execute, kinds } = await ledgerWithGrant();
  const usage = { acme: { 0: '512MiB', 1: '512MiB' } };
  await execute({ type: 'AssignPolicy', host, tenant: 'acme', domainset: 'fixed:2' });
  await observe(usage);
  expect(await kinds()).toEqual([]);
  await execute({ type: 'Migrate', host, tenant: 'acme' });
  await observe(usage);
  expect(await kinds()).toEqual(['outside-mask']);
});

test('a pattern that matches nothing is a finding, until a report comes without it', async () => {
  const { observe, drift } = await ledgerWithGrant();
  await observe({}, [{ tenant: 'acme', pattern: 'db.slice' }]);
  expect(await drift()).toMatchObject({
    status: 'drifted',
    findings: [{ kind: 'unmatched', tenant: 'acme', message: expect.stringContaining('db.slice') }],
  });
  await observe({});
  expect((await drift()).status).toBe('clean');
});

test('an agent is silent once its promise has lapsed, as of any moment', async () => {
  const { observe, execute, drift, clock } = await ledgerWithGrant();
  expect(await drift()).toMatchObject({ status: 'unobserved', findings: [] });
  expect(await drift({ requireAgent: true })).toMatchObject({ status: 'silent' });
  const { revision } = await observe({});
  clock.now = START + 60_000;
  await execute({ type: 'Allocate', host, tenant: 'acme', size: '1GiB' });
  expect((await drift()).status).toBe('clean');
  clock.now += 1;
  expect(await drift()).toMatchObject({ status: 'silent', findings: [{ kind: 'silent' }] });
  clock.now = START + 600_000;
  await observe({});
  expect((await drift()).status).toBe('clean');
  expect((await drift({ at: '2026-03-01T00:05:00Z' })).status).toBe('silent');
  expect((await drift({ at: `${revision}` })).status).toBe('clean');
  expect((await drift({ at: `${revision - 1}` })).status).toBe('unobserved');
});

test('a tenant learns nothing of another, not even that it drifts', async () => {
  const { observe, as, run } = await ledgerWithGrant();
  await run([{ type: 'RegisterHost', host: 'db2', domains }]);
  await observe({ acme: { 0: '1MiB' }, globex: { 0: '3GiB' } }, [
    { tenant: 'globex', pattern: 'secret.slice' },
  ]);
  const { items } = await as({ role: 'tenant', actor: 'app', tenant: 'acme' }).ask('drift', {});
  expect(items).toMatchObject([{ host, status: 'clean', tenants: [{ tenant: 'acme' }] }]);
  expect(JSON.stringify(items)).not.toContain('globex');
});

test('pages through the fleet', async () => {
  const { run, ask } = await ledgerWithGrant();
  await run(['db2', 'db3'].map((name) => ({ type: 'RegisterHost', host: name, domains })));
  const first = await ask('drift', { limit: 2 });
  expect(first.items.map((item) => item.host)).toEqual(['db1', 'db2']);
  expect(await ask('drift', { limit: 2, after: first.next })).toEqual({
    items: [expect.objectContaining({ host: 'db3' })],
  });
});
