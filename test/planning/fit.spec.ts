import { addPages, type Success } from '@domainset/domain';
import { openSqlite } from '@domainset/event-store';
import { allocateByFit } from '../../apps/cli/src/verbs/planning/allocate-by-fit.js';
import { Random, randomCommands } from '../../libs/domain/src/testing/index.js';
import { type Ledger, openLedger } from '../support/ledger.js';
import { domains, withRival } from './support.js';

const tenant = 'acme';

async function fleet(hosts: Record<string, { sizes: number[]; domainset?: string }>) {
  const ledger = await openLedger();
  await ledger.run(
    Object.entries(hosts).flatMap(([host, { sizes, domainset }]) => [
      { type: 'RegisterHost', host, domains: domains(...sizes) },
      { type: 'AdmitTenant', host, tenant, domainset },
    ]),
  );
  return ledger;
}

const logged = async (ledger: Ledger, type: 'PagesAllocated' | 'AllocationDenied') =>
  (await ledger.ask('events', { type: [type] })).items.map(({ event }) => event.host);

test('its answer is what Allocate then does, and its largest request is exact', async () => {
  const ledger = await openLedger();
  const random = new Random(1);
  const histories = Array.from({ length: 12 }, (_, seed) =>
    randomCommands(seed, { host: `h${seed}`, length: 150, retire: false }),
  );
  const seen = new Set<string>();
  const dryRun = (host: string, size: string) =>
    ledger.execute({ type: 'Allocate', host, tenant, size }, { dryRun: true });

  for (let done = 0; done < 150; done += 10) {
    await ledger.run(histories.flatMap((commands) => commands.slice(done, done + 10)));
    const size = `${random.between(1, 120)}pages`;
    const { fits, refusals } = await ledger.ask('fit', { tenant, size });
    for (const { host, largest } of [...fits, ...refusals]) {
      expect((await dryRun(host, `${largest}pages`)).ok).toBe(largest > 0);
      expect((await dryRun(host, `${largest + 1}pages`)).ok).toBe(false);
    }
    for (const { host, code, message } of refusals) {
      expect(await dryRun(host, size)).toMatchObject({ code, message });
      seen.add(code);
    }
    for (const { host, placement, domainset } of fits) {
      const answer = await ledger.execute({ type: 'Allocate', host, tenant, size });
      expect(answer.ok && answer.placement).toEqual(placement);
      const partition = await ledger.ask('tenant', { host, tenant });
      seen.add(domainset === partition.domainset ? "the tenant's" : "the main thread's");
    }
  }
  expect([...seen].sort()).toEqual([
    'EDQUOT',
    'ENOENT',
    'ENOMEM',
    "the main thread's",
    "the tenant's",
  ]);
});

test('it agrees with Allocate about pools, cells, outside use, patience and overdue leases', async () => {
  const ledger = await openLedger();
  const random = new Random(2);
  const histories = Array.from({ length: 8 }, (_, seed) =>
    randomCommands(seed, { host: `h${seed}`, length: 150, retire: false, isModern: true }),
  );
  let said = '';
  for (let done = 0; done < 150; done += 6) {
    await ledger.run(histories.flatMap((commands) => commands.slice(done, done + 6)));
    ledger.clock.now += 1500;
    const hugePages = random.maybe(0.3, () => '8KiB');
    const part = () => ({
      size: `${random.between(4, hugePages ? 30 : 120)}pages`,
      hugePages,
      cells: random.maybe(0.4, () => random.between(1, 2)),
    });
    const parts = [part(), ...(random.chance(0.6) ? [part()] : [])];
    const { fits, refusals } = await ledger.ask('fit', { tenant, parts });
    const dryRun = (host: string) => {
      const steps = parts.map((each) => ({ type: 'Allocate', host, tenant, ...each }) as const);
      return ledger.execute({ type: 'Transact', host, steps }, { dryRun: true });
    };
    for (const { host, code, message } of refusals) {
      const gist = expect.stringContaining(message.replace(/^part \d: /, ''));
      expect(await dryRun(host)).toMatchObject({ code, message: gist });
      said += message;
    }
    for (const { host, placement } of fits) {
      const { granted } = (await dryRun(host)) as Success;
      expect(granted!.map((each) => each.placement).reduce(addPages)).toEqual(placement);
    }
  }
  for (const words of ['8 KiB pages', 'cell', 'Outside use', 'patience', 'part 2']) {
    expect(said).toContain(words);
  }
});

test('a lease that has run out is no obstacle, though nothing has ended it yet', async () => {
  const ledger = await fleet({ db1: { sizes: [4] } });
  await ledger.run([{ type: 'Allocate', host: 'db1', tenant, size: '4GiB', ttl: 10 }]);
  const fits = async () => (await ledger.ask('fit', { tenant, size: '4GiB' })).fits;
  expect(await fits()).toEqual([]);
  ledger.clock.now += 10_000;
  expect(await fits()).toMatchObject([{ host: 'db1' }]);
});

test('a draining host is passed over', async () => {
  const ledger = await fleet({ db1: { sizes: [4] } });
  await ledger.run([{ type: 'ConfigureHost', host: 'db1', draining: true }]);
  expect(await ledger.ask('fit', { tenant, size: '1GiB' })).toMatchObject({
    fits: [],
    refusals: [{ code: 'EBUSY', largest: 0 }],
  });
});

test('hosts that would spill come last, and the rest go by strategy, then by distance', async () => {
  const ledger = await fleet({
    apart: { sizes: [4, 4] },
    large: { sizes: [32] },
    spills: { sizes: [2, 3], domainset: 'prefer:0' },
    tiny: { sizes: [1] },
    whole: { sizes: [8] },
  });
  const pack = await ledger.ask('fit', { tenant, size: '4GiB' });
  const spread = await ledger.ask('fit', { tenant, size: '4GiB', strategy: 'spread' });

  expect(pack.fits.map(({ host }) => host)).toEqual(['whole', 'apart', 'large', 'spills']);
  expect(spread.fits.map(({ host }) => host)).toEqual(['large', 'whole', 'apart', 'spills']);
  expect(pack.fits[3]).toMatchObject({ spilled: 2 ** 19, distance: 15, roomLeft: 2 ** 18 });
  expect(pack.refusals).toMatchObject([{ host: 'tiny', code: 'ENOMEM', largest: 2 ** 18 }]);
  expect(pack.largest).toEqual({ host: 'large', pages: 2 ** 23, pageSize: 4096 });
});

test('another process gets the same answer from the cache, and an earlier moment its own', async () => {
  const ledger = await fleet({ db1: { sizes: [8, 2] } });
  ledger.clock.now += 1000;
  await ledger.run([
    { type: 'AssignPolicy', host: 'db1', tenant, thread: 'main', domainset: 'fixed:1' },
  ]);
  const input = { tenant, size: '4GiB' };
  const now = await ledger.ask('fit', input);
  const other = await openLedger(ledger.address, ledger.cache);

  expect(now.refusals).toMatchObject([{ code: 'ENOMEM' }]);
  expect(await other.ask('fit', input)).toEqual(now);
  expect((await other.ask('fit', { ...input, at: '2026-03-01T00:00:00Z' })).fits).toHaveLength(1);
  expect(await other.ask('fit', input)).toEqual(now);
});

test('a tenant hears nothing of other tenants, or of hosts that do not admit it', async () => {
  const ledger = await fleet({ db1: { sizes: [8] } });
  await ledger.run([
    { type: 'RegisterHost', host: 'secret-host', domains: domains(8) },
    { type: 'AdmitTenant', host: 'db1', tenant: 'secret', reservations: { 0: '6GiB' } },
  ]);
  const fit = await ledger
    .as({ role: 'tenant', actor: 'app', tenant })
    .ask('fit', { tenant, size: '4GiB' });
  expect(fit.refusals).toMatchObject([{ host: 'db1', largest: 2 ** 19 }]);
  expect(JSON.stringify(fit)).not.toContain('secret');
});

test('a misspelt tenant and an empty request are refused', async () => {
  const ledger = await fleet({ db1: { sizes: [8] } });
  await expect(ledger.ask('fit', { tenant: 'acne', size: '1GiB' })).rejects.toThrow('"acme"?');
  await expect(ledger.ask('fit', { tenant, size: '0GiB' })).rejects.toThrow('at least one page');
  await expect(ledger.ask('fit', { tenant })).rejects.toThrow('size: it is missing');
  const both = { tenant, cells: 1, parts: [{ size: '1GiB' }] };
  await expect(ledger.ask('fit', both)).rejects.toThrow('Give none beside it');
});

describe('allocating by fit', () => {
  const request = { tenant, size: '4GiB' };
  const two = () => fleet({ a: { sizes: [4] }, b: { sizes: [8] } });

  test('racing writers fill the fleet exactly, and log no denial', async () => {
    const ledger = await two();
    const writers = [ledger, await openLedger(ledger.address), await openLedger(ledger.address)];
    const answers = await Promise.all(
      Array.from({ length: 9 }, (_, index) =>
        allocateByFit(writers[index % 3], { tenant, size: '2GiB' }),
      ),
    );
    expect(
      answers
        .filter(({ ok }) => ok)
        .map(({ host }) => host)
        .sort()
        .join(''),
    ).toBe('aabbbb');
    expect(answers.filter(({ ok }) => !ok)).toMatchObject(Array(3).fill({ code: 'ENOMEM' }));
    expect(await logged(ledger, 'AllocationDenied')).toEqual([]);
  });

  test('it goes on to the next host if a rival got there first', async () => {
    const ledger = await two();
    const rival = (host: string, write: number) =>
      write === 0 && ledger.run([{ type: 'Allocate', host, tenant, size: '1GiB' }]);
    expect(await allocateByFit(withRival(ledger, rival), request)).toMatchObject({
      ok: true,
      host: 'b',
    });
    expect(await logged(ledger, 'AllocationDenied')).toEqual([]);
  });

  test('a host that is never still does not starve it', async () => {
    const ledger = await two();
    const rival = (host: string) =>
      ledger.run([{ type: 'RecordUsage', host, usage: {}, validForSeconds: 9 }]);
    expect(await allocateByFit(withRival(ledger, rival), request)).toMatchObject({
      ok: true,
      host: 'a',
    });
  });

  test('a retry gets the first result, though that host is now full', async () => {
    const ledger = await two();
    const once = { ...request, requestId: 'job-1' };
    const [first, twin] = await Promise.all([
      allocateByFit(ledger, once),
      allocateByFit(ledger, once),
    ]);

    expect(twin).toEqual(first);
    expect(await allocateByFit(await openLedger(ledger.address), once)).toEqual(first);
    expect(await allocateByFit(ledger, { ...once, size: '1GiB' })).toMatchObject({
      code: 'EEXIST',
    });
    expect(await logged(ledger, 'PagesAllocated')).toEqual(['a']);
  });

  test.each([
    ['a', 'b', 'pack', 'spread'],
    ['b', 'a', 'spread', 'pack'],
  ] as const)(
    'of twins that choose %s and %s, the first commit stands',
    async (late, early, own, other) => {
      const ledger = await two();
      const once = { ...request, requestId: 'job-1' };
      let twin;
      const racing = withRival(ledger, async (_, write) => {
        if (write === 0) twin = await allocateByFit(ledger, once, { strategy: other });
      });
      expect(await allocateByFit(racing, once, { strategy: own })).toEqual(twin);
      expect(await logged(ledger, 'PagesAllocated')).toEqual([early, late]);
      expect((await ledger.ask('allocations', {})).items).toMatchObject([{ host: early }]);
      expect(await allocateByFit(ledger, once, { strategy: own })).toEqual(twin);
    },
  );

  test('damage that a warm cache hides is a doubt, and another host is chosen', async () => {
    const first = await two();
    await first.run([
      { type: 'ConfigureHost', host: 'a', patience: 0 },
      { type: 'Allocate', host: 'a', tenant, size: '3GiB' },
      { type: 'Allocate', host: 'a', tenant, size: '2GiB', wait: true },
      { type: 'RegisterHost', host: 'c', domains: domains(5) },
      { type: 'AdmitTenant', host: 'c', tenant },
    ]);
    await first.ask('hosts', {});
    const database = openSqlite(first.address);
    for (const name of database
      .prepare("SELECT name FROM sqlite_schema WHERE type = 'trigger'")
      .pluck()
      .all()) {
      database.exec(`DROP TRIGGER ${name}`);
    }
    database.exec("UPDATE events SET body = '{}' WHERE stream != 'b' AND revision = 0").close();

    for (const requestId of [undefined, 'job-1']) {
      const doubted = new Set();
      const onDoubt = ({ host }) => doubted.add(host);
      const ledger = await openLedger(first.address, first.cache);
      expect(await allocateByFit(ledger, { ...request, requestId }, { onDoubt })).toMatchObject({
        ok: true,
        host: 'b',
      });
      expect([...doubted].sort()).toEqual(['a', 'c']);
    }
  });

  test('an id that one host has denied is granted once on another', async () => {
    const ledger = await fleet({ a: { sizes: [1] }, b: { sizes: [8] }, c: { sizes: [8] } });
    const once = { ...request, requestId: 'job-1' };
    await ledger.execute({ type: 'Allocate', host: 'a', ...once });
    const first = await allocateByFit(ledger, once, { strategy: 'spread' });
    expect(await allocateByFit(ledger, once, { strategy: 'spread' })).toEqual(first);
    expect(await logged(ledger, 'PagesAllocated')).toEqual(['b']);
  });
});
