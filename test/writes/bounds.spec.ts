import { MOST_EVENT_BYTES } from '@domainset/event-store';
import { openLedger } from '../support/ledger.js';
import { alloc, free, hostWith, times } from './support.js';

const migrate = { type: 'Migrate', host: 'db1', tenant: 'acme' } as const;
const tenant = (name: string) =>
  ({ role: 'tenant', tenant: name, actor: `token:${name}` }) as const;

describe('while one tenant orders slow work', () => {
  it.each([
    ['dry runs', { dryRun: true }],
    ['writes', {}],
  ])('as %s, a neighbour on its host is answered between them', async (_, options) => {
    const ledger = await openLedger();
    await ledger.run([...hostWith(9_999), { type: 'AdmitTenant', host: 'db1', tenant: 'globex' }]);
    await ledger.run(times(2_000, () => alloc(1)));
    // Each places all but the last allocation and then fails, so none fills an append.
    await ledger.run([{ ...migrate, type: 'SetQuota', domainLimits: { 0: '1999pages' } }]);
    const acme = ledger.as(tenant('acme'));
    let ended = 0;
    const flood = times(24, () => acme.execute(migrate, options).finally(() => ended++));
    await flood[0];
    const neighbour = await ledger.as(tenant('globex')).execute(alloc(1, { tenant: 'globex' }));
    expect(neighbour).toMatchObject({ ok: true });
    expect(ended).toBeLessThan(24);
    expect(await Promise.all(flood)).toMatchObject(times(24, () => ({ code: 'ENOMEM' })));
  });

  it('its own commands keep their order through its rests', async () => {
    const ledger = await openLedger();
    await ledger.run([...hostWith(9_999), ...times(1_000, () => alloc(1))]);
    const commands = times(8, (index) => [migrate, free(`a${index + 1}`)]).flat();
    for await (const answers of ledger.as(tenant('acme')).batch([commands])) {
      expect(answers.map(({ revision }) => revision)).toEqual(times(16, (index) => 1_004 + index));
    }
  });
});

describe('a Migrate of fragments over a wide mask', () => {
  const ids = times(1_024, (id) => id).filter((id) => id % 3 > 0);
  const holes = (allocation: string, count: number) =>
    times(count, (n) => ({ ...free(allocation), offset: `${2 * n + 1}pages`, size: '1pages' }));

  async function fragmented(allocations: number, ranges: number) {
    const ledger = await openLedger();
    const answers = await ledger.run([
      { type: 'RegisterHost', host: 'db1', domains: ids.map((id) => ({ id, size: '1GiB' })) },
      { type: 'AdmitTenant', host: 'db1', tenant: 'acme', domainset: 'fixed:1' },
      ...times(allocations, (n) => [alloc(2 * ranges), ...holes(`a${n + 1}`, ranges)]).flat(),
      { ...migrate, type: 'AssignPolicy', domainset: 'round-robin:all' },
    ]);
    expect(answers.filter(({ ok }) => !ok)).toEqual([]);
    return { ledger, head: await ledger.store.head('db1') };
  }

  it('is refused before it is decided, and one allocation at a time goes through', async () => {
    const { ledger, head } = await fragmented(220, 20);
    expect(await ledger.execute(migrate)).toMatchObject({
      code: 'E2BIG',
      message: expect.stringMatching(/4201 separate ranges.*one at a time\.$/),
    });
    expect(await ledger.as(tenant('acme')).execute(migrate, { dryRun: true })).toMatchObject({
      code: 'E2BIG',
      message: expect.stringMatching(/700 separate ranges.*administrator/),
    });
    expect(await ledger.store.head('db1')).toEqual(head);
    expect(await ledger.execute({ ...migrate, allocation: 'a1' })).toMatchObject({ ok: true });
  });

  it('is refused if its event would not fit every store', async () => {
    const { ledger, head } = await fragmented(170, 20);
    expect(await ledger.execute(migrate)).toMatchObject({
      code: 'E2BIG',
      message: expect.stringContaining(`the limit is ${MOST_EVENT_BYTES / 2 ** 20} MiB`),
    });
    expect(await ledger.store.head('db1')).toEqual(head);
  });
});

it("bounds a tenant's removals in one Transact by what each must look through", async () => {
  const ledger = await openLedger();
  const steps = (type: string) => times(256, (n) => ({ ...migrate, type, thread: `t${n}` }));
  await ledger.run([
    ...hostWith(20_000),
    ...steps('CreateThread'),
    ...times(16_000, () => alloc(1)),
  ]);
  const removal = { type: 'Transact', host: 'db1', steps: steps('RemoveThread') };
  expect(await ledger.as(tenant('acme')).execute(removal)).toMatchObject({
    code: 'E2BIG',
    message: expect.stringContaining('before step 251'),
  });
});
