import { admit, alloc, assign, free, host, ledgerWith } from './history.js';

const acme = { host, tenant: 'acme' };

it('follows a first-touch allocation past the watermarks', async () => {
  const ledger = await ledgerWith(
    [
      admit('acme', 'first-touch:0-1', { reason: 'new customer' }),
      admit('globex', 'fixed:0'),
      alloc('globex', 'hog', 60),
      alloc('acme', 'pool', 130, { cpu: 0 }),
    ],
    '10pages',
  );
  const answer = await ledger.ask('explain', { ...acme, allocation: 'pool', page: 31 });
  expect(answer.placing!.phases).toEqual([
    { start: 0, pages: 31, placement: { 0: 31 }, accepted: [0, 1], search: 1 },
    { start: 31, pages: 91, placement: { 1: 91 }, accepted: [1], search: 1 },
    { start: 122, pages: 8, placement: { 0: 8 }, accepted: [0, 1], search: 2 },
  ]);
  expect(answer.placing!.localShare).toBe(0.3);
  expect(answer.findings).toEqual([
    'acme asked for 520 KiB as pool, and got 156 KiB on domain 0 and 364 KiB on domain 1.',
    'It came under first-touch:0-1, the domainset of tenant acme, assigned by operator at revision 3 ("new customer").',
    'Its first choice was domain 0, local to CPU 0.',
    'After 124 KiB, at page 31, domain 0 was low (under 40 KiB free). From there on it got 32 KiB on domain 0 and 364 KiB on domain 1.',
    'After 488 KiB, at page 122, domain 1 was low (under 40 KiB free). From there on it got 32 KiB on domain 0.',
    'Every domain with room was low, so pages were taken from below the watermarks.',
    '364 KiB (70%) missed the first choice.',
    'Thread main, on CPU 0 in domain 0, got 30% of it locally.',
    'Held then on domains 0-1: globex 240 KiB (all in hog).',
    'Page 31 is on domain 1, not on its first choice, 0.',
  ]);
});

describe('a waiter on a fixed set', () => {
  const pinned = { type: 'CreateThread', tenant: 'acme', thread: 'pinned', domainset: 'fixed:0' };
  const waiter = (name: string, pages: number) =>
    alloc('acme', name, pages, { thread: 'pinned', wait: true });
  const crowded = (partition: string) => [
    admit('acme', partition),
    admit('globex', 'fixed:0'),
    pinned,
    alloc('globex', 'hog', 90),
  ];
  const explain = async (commands: object[]) =>
    (await ledgerWith(commands)).ask('explain', { ...acme, allocation: 'job' });

  it('is told that a prefer set would be served now', async () => {
    const { findings, shortfall } = await explain([...crowded('rr:0-1'), waiter('job', 50)]);
    expect(findings).toContain('It is 160 KiB short: there is room for 40 KiB on domain 0.');
    expect(findings).toContain('It would be served now under prefer:0/0-1.');
    expect(shortfall!.remedy).toEqual([
      { host, ...assign('acme', 'prefer:0/0-1', { thread: 'pinned' }) },
    ]);
  });

  it('is told when that takes a wider partition', async () => {
    const { shortfall } = await explain([...crowded('fixed:0'), waiter('job', 50)]);
    expect(shortfall!.suggestion).toEqual({ domainset: 'prefer:0/0-1', widens: true });
    expect(shortfall!.remedy!.map((step) => step.domainset)).toEqual([
      'round-robin:0-1',
      'prefer:0/0-1',
    ]);
  });

  it('is not told so when an older waiter would take the room', async () => {
    const answer = await explain([...crowded('rr:0-1'), waiter('older', 80), waiter('job', 50)]);
    expect(answer.shortfall).toEqual({ code: 'ENOMEM', available: 10, neverFits: false });
    expect(answer.findings.join()).not.toMatch(/served/);
  });

  it('learns what made room, however many were served before it', async () => {
    const ahead = Array.from({ length: 30 }, (_, n) => waiter(`w${n}`, 1));
    const filled = [...crowded('rr:0-1'), alloc('globex', 'rest', 10)];
    const { findings } = await explain([
      ...filled,
      ...ahead,
      waiter('job', 50),
      free('globex', 'hog'),
    ]);
    expect(findings[1]).toMatch(/^It waited 60 seconds, until globex's hog was freed by operator/);
  });
});

it('picks among the uses of a name by the moment', async () => {
  const uses = [
    alloc('acme', 'job', 5),
    free('acme', 'job'),
    alloc('acme', 'job', 500),
    alloc('acme', 'job', 7),
  ];
  const ledger = await ledgerWith([admit('acme', 'fixed:0'), ...uses]);
  const at = (when?: string) => ledger.ask('explain', { ...acme, allocation: 'job', at: when });
  expect(await at()).toMatchObject({ status: 'granted', held: { 0: 7 }, previousUse: 6 });
  expect(await at('6')).toMatchObject({ status: 'denied', previousUse: 4, nextUse: 7 });
  expect(await at('2026-03-01T00:04:30Z')).toMatchObject({
    status: 'freed',
    request: { pages: 5 },
  });
  await expect(at('3')).rejects.toThrow(/by then\. It first did at revision 4/);
});

it('explains an allocation whose tenant and host are gone, in a few reads', async () => {
  const ledger = await ledgerWith([
    admit('acme', 'fixed:0'),
    alloc('acme', 'old', 5),
    free('acme', 'old'),
  ]);
  const churn = Array.from({ length: 300 }, () => [
    alloc('acme', 'x', 1),
    free('acme', 'x'),
  ]).flat();
  await ledger.run([...churn, { type: 'RetireHost' }].map((command) => ({ host, ...command })));
  const explain = () => ledger.ask('explain', { ...acme, allocation: 'old' });
  await explain();

  let records = 0;
  const read = ledger.store.read.bind(ledger.store);
  jest.spyOn(ledger.store, 'read').mockImplementation(async function* (...range) {
    for await (const page of read(...range)) {
      records += page.length;
      yield page;
    }
  });
  expect(await explain()).toMatchObject({ status: 'freed', placing: { placement: { 0: 5 } } });
  expect(records).toBeLessThan(30);
});

it('bounds its answer for a huge allocation with a long life', async () => {
  const domains = [0, 1, 2].map((id) => ({ id, size: '1PiB' }));
  const holes = Array.from({ length: 300 }, (_, n) =>
    free('acme', 'big', { offset: `${2 * n + 1}pages`, size: '1page' }),
  );
  const ledger = await ledgerWith([
    { type: 'UpdateTopology', domains },
    admit('acme', 'il:all'),
    alloc('acme', 'big', 2 ** 39),
  ]);
  await ledger.run(
    [...holes, { type: 'Migrate', tenant: 'acme' }].map((each) => ({ host, ...each })),
  );
  const { placing, life, events, findings } = await ledger.ask('explain', {
    ...acme,
    allocation: 'big',
    page: 1,
  });
  expect([placing!.strip.length, placing!.phases.length, placing!.abridged]).toEqual([
    256,
    256,
    true,
  ]);
  expect([life.length, events]).toEqual([22, 302]);
  expect(findings).toContain('Page 1 was freed before the migration.');
});

it('refuses what it cannot explain, and shows a tenant nothing of whose a revision is', async () => {
  const ledger = await ledgerWith([
    admit('acme', 'fixed:0'),
    alloc('acme', 'pool', 5),
    alloc('acme', 'heap', 5),
    { type: 'Migrate', tenant: 'acme' },
    admit('globex', 'fixed:0'),
  ]);
  const refusal = (input: object, service: Pick<typeof ledger, 'ask'> = ledger) =>
    service.ask('explain', { host, ...input }).then(JSON.stringify, (error) => error.message);
  expect(await refusal({ tenant: 'acme' })).toMatch(/Name a tenant and its allocation/);
  expect(await refusal({ tenant: 'acme', allocation: 'pol' })).toMatch(/Did you mean "pool"/);
  expect(await refusal({ tenant: 'acne', allocation: 'pool' })).toMatch(/Did you mean "acme"/);
  expect(await refusal({ revision: 4, page: 5 })).toMatch(/no page 5\. Give one from 0 to 4/);
  expect(await refusal({ revision: 4, at: '4' })).toMatch(/not both/);
  expect(await refusal({ revision: 6 })).toMatch(/migrated 2 allocations of acme\. Name one/);
  expect(await refusal({ revision: 99 })).toMatch(/has no revision 99/);

  const globex = ledger.as({ role: 'tenant', tenant: 'globex', actor: 'globex' });
  const [ofAcme, ofNobody] = [
    await refusal({ revision: 4 }, globex),
    await refusal({ revision: 0 }, globex),
  ];
  expect(ofNobody).toMatch(/not about an allocation of globex/);
  expect(ofAcme).toBe(ofNobody.replace('Revision 0', 'Revision 4'));
  const stranger = ledger.as({ role: 'tenant', tenant: 'acne', actor: 'acne' });
  expect(await refusal({ allocation: 'pool' }, stranger)).not.toMatch(/acme/);
});
