import { openLedger } from '../support/ledger.js';
import { domains } from './support.js';

const tenant = 'acme';
const GIB = 2 ** 30;

async function fleet(hosts: Record<string, object[]>, ...requests: object[]) {
  const ledger = await openLedger();
  const answers = await ledger.run([
    ...Object.entries(hosts).flatMap(([host, domains]) => [
      { type: 'RegisterHost', host, domains },
      { type: 'AdmitTenant', host, tenant },
    ]),
    ...requests.map((request) => ({ type: 'Allocate', host: 'old', tenant, ...request })),
  ]);
  expect(answers.filter(({ ok }) => !ok)).toEqual([]);
  return { ledger, drain: (input = {}) => ledger.ask('drain', { host: 'old', ...input }) };
}

const sized = (...sizes: number[]) => sizes.map((size) => ({ size: `${size}GiB` }));

it('finds room for everything at once, writes nothing, and its moves can be made', async () => {
  const hosts = { old: domains(16), a: domains(3, 3), b: domains(4) };
  const { ledger, drain } = await fleet(hosts, ...sized(1, 4, 2, 3));
  const end = await ledger.store.end();
  const { fits, moves, findings } = await drain();

  expect(await ledger.store.end()).toBe(end);
  expect(fits).toBe(true);
  expect(findings).toEqual([
    'Everything on old, 10 GiB in 4 allocations, would fit on 2 other hosts.',
  ]);
  for (const { to, bytes, placement } of moves) {
    const pages = Object.entries(placement).map(([id, each]) => [id, each / 4096]);
    expect(
      await ledger.execute({ type: 'Allocate', host: to, tenant, size: `${bytes}B` }),
    ).toMatchObject({ placement: Object.fromEntries(pages) });
  }
});

it('gives no room twice, and tells what fits nowhere from what was crowded out', async () => {
  const { drain } = await fleet({ old: domains(32), a: domains(6) }, ...sized(4, 4, 8));
  expect(await drain()).toMatchObject({
    fits: false,
    moves: [{ allocations: ['a1'], to: 'a' }],
    stuck: [
      { allocations: ['a3'], certain: true, message: expect.stringContaining('2 GiB short') },
      { allocations: ['a2'], certain: false },
    ],
  });
});

it("keeps a workload's allocations together, with their page size and their cells", async () => {
  const pooled = (count: number) =>
    domains(8, 8).map((d) => ({ ...d, hugePages: { '1g': count } }));
  const workload = 'vm:web';
  const { drain } = await fleet(
    { old: pooled(4), plain: domains(2), split: pooled(2), whole: pooled(5) },
    { size: '4GiB', hugePages: '1GiB', domainset: 'fixed:1', workload },
    { size: '1GiB', workload },
  );
  expect((await drain()).moves).toEqual([
    {
      tenant,
      workload,
      allocations: ['a1', 'a2'],
      bytes: 5 * GIB,
      to: 'whole',
      placement: { '0/1GiB': 4 * GIB, 0: GIB / 2, 1: GIB / 2 },
    },
  ]);
});

it('passes over draining hosts, and says what it leaves out', async () => {
  const hosts = { old: domains(8), a: domains(8) };
  const { ledger, drain } = await fleet(hosts, ...sized(4), { size: '8GiB', wait: true });
  await ledger.run([
    { type: 'ConfigureHost', host: 'a', draining: true },
    { type: 'RecordUsage', host: 'old', usage: {}, outside: { 0: '1GiB' }, validForSeconds: 60 },
  ]);
  const { stuck, findings } = await drain();
  expect(stuck).toMatchObject([{ message: expect.stringContaining('No other host admits acme') }]);
  expect(findings.slice(1)).toEqual([
    'Not counted: 1 queued request, which may still be served.',
    'Not counted: 1 GiB in use that no allocation covers.',
  ]);
});

it('fills the fullest host or the emptiest, and moves no lease that has run out', async () => {
  const hosts = { old: domains(8), large: domains(8), small: domains(2) };
  const { ledger, drain } = await fleet(hosts, { size: '1GiB', ttl: 5 });
  expect((await drain()).moves).toMatchObject([{ to: 'small' }]);
  expect((await drain({ strategy: 'spread' })).moves).toMatchObject([{ to: 'large' }]);
  ledger.clock.now += 5000;
  expect(await drain()).toMatchObject({ fits: true, findings: ['Nothing is allocated on old.'] });
  await expect(drain({ host: 'olt' })).rejects.toThrow('Did you mean "old"?');
});
