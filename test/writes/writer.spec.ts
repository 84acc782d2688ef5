import { ENVIRONMENT } from '@domainset/application';
import { RefusalError } from '@domainset/domain';
import { APPEND_BUDGET_BYTES, StoreError } from '@domainset/event-store';
import { KurrentStandIn, STORE_KINDS } from '../support/kurrentdb/index.js';
import { EventLog } from '../support/kurrentdb/event-log.js';
import { type Ledger, openLedger, START } from '../support/ledger.js';
import { alloc, appendForeign, eventsOf, free, hostWith, recordsOf, times } from './support.js';

describe.each(STORE_KINDS)('on $name', ({ freshAddress }) => {
  let ledger: Ledger;
  /** Another process on the same store. */
  let rival: Ledger;

  beforeEach(async () => {
    ledger = await openLedger(await freshAddress());
    rival = await openLedger(ledger.address);
    await ledger.run(hostWith(1000));
  });
  afterEach(() => Promise.all([ledger.close(), rival.close()]));

  it('shares one append among waiting commands, and keeps their order', async () => {
    const append = jest.spyOn(ledger.store, 'append');
    const answers = await Promise.all(times(100, () => ledger.execute(alloc(1))));
    expect(append).toHaveBeenCalledTimes(1);
    expect(answers.map(({ revision }) => revision)).toEqual(times(100, (index) => index + 4));
  });

  it('closes an append at its budget', async () => {
    const append = jest.spyOn(ledger.store, 'append');
    const answers = await ledger.run(times(500, () => alloc(1, { reason: 'é'.repeat(1000) })));
    expect(answers.every(({ ok }) => ok)).toBe(true);
    for (const [records] of append.mock.calls) {
      const allButLast = records.slice(0, -1).map(({ body }) => body);
      expect(Buffer.byteLength(allButLast.join(''))).toBeLessThan(APPEND_BUDGET_BYTES);
    }
  });

  it('gives each page once when two writers race', async () => {
    const race = async (writer: Ledger) => {
      let granted = 0;
      while ((await writer.execute(alloc(50))).ok) granted++;
      return granted;
    };
    const [ours, theirs] = await Promise.all([race(ledger), race(rival)]);
    expect(ours + theirs).toBe(20);
    expect(await ledger.ask('occupancy', {})).toMatchObject([{ pages: 1000 }]);
  });

  it('never refuses, denies or finds nothing to do from stale state', async () => {
    await rival.execute(alloc(1000, { allocation: 'all' }));
    expect(await ledger.execute(free('all'))).toMatchObject({ ok: true, freed: { 0: 1000 } });

    await ledger.execute(alloc(1000, { allocation: 'all' }));
    await rival.execute(free('all'));
    expect(await ledger.execute(alloc(1))).toMatchObject({ ok: true });

    const quota = { type: 'SetQuota', host: 'db1', tenant: 'acme' } as const;
    await rival.execute({ ...quota, limit: '5pages' });
    expect(await ledger.execute({ ...quota, limit: null })).toEqual({ ok: true, revision: 10 });
  });

  it('holds expectedRevision to the log, and not to what it remembers', async () => {
    await rival.execute(alloc(1));
    expect(await ledger.execute(alloc(1), { expectedRevision: 3 })).toMatchObject({
      code: 'EAGAIN',
      stale: true,
      message: expect.stringContaining('at revision 4, not 3'),
    });
    await rival.execute(alloc(1));
    expect(await ledger.execute(alloc(1), { expectedRevision: 5 })).toMatchObject({ revision: 6 });
    const [register] = hostWith(1, 'db2');
    expect(await ledger.execute(register!, { expectedRevision: -1 })).toMatchObject({ ok: true });
  });

  it('lets one of several commands with the same expectedRevision through', async () => {
    const writers = [ledger, ledger, rival, rival];
    const answers = await Promise.all(
      writers.map((writer) => writer.execute(alloc(1), { expectedRevision: 3 })),
    );
    expect(answers.filter(({ ok }) => ok)).toHaveLength(1);
  });

  it('never lets time decrease within a host', async () => {
    ledger.clock.now = START + 5000;
    await ledger.execute(alloc(1));
    await rival.execute(alloc(1));
    ledger.clock.now = START - 5000;
    await ledger.execute(alloc(1));
    rival.clock.now = START + 6000;
    await rival.execute(alloc(1));
    const offsets = (await eventsOf(ledger.store)).map(({ time }) => Date.parse(time) - START);
    expect(offsets).toEqual([0, 0, 0, 0, 5000, 5000, 5000, 6000]);
  });

  it('answers a dry run as it would the real one, and leaves no trace', async () => {
    await rival.execute(alloc(100, { requestId: 'old' }));
    const commands = [
      alloc(100, { requestId: 'old' }),
      alloc(900, { allocation: 'big', requestId: 'new' }),
      alloc(900, { allocation: 'big', requestId: 'new' }),
      alloc(1),
      alloc(1, { wait: true }),
      free('big'),
      ...hostWith(1, 'db2'),
    ];
    const before = await recordsOf(ledger.store);
    const dry = [];
    const chunks = [commands.slice(0, 2), commands.slice(2)];
    for await (const answers of ledger.batch(chunks, { dryRun: true })) dry.push(...answers);
    expect(await recordsOf(ledger.store)).toEqual(before);
    expect(await ledger.run(commands)).toEqual(dry);
  });

  it('refuses a log in a newer format, and leaves it untouched', async () => {
    await appendForeign(ledger.store, 'db1', { version: 4 });
    const before = await recordsOf(ledger.store);
    const refusal = { code: 'EIO', message: expect.stringMatching(/format 4.*Upgrade/) };
    for (const writer of [ledger, rival]) {
      expect(await writer.execute(alloc(1))).toMatchObject(refusal);
      expect(await writer.execute(alloc(1), { dryRun: true })).toMatchObject(refusal);
      await expect(writer.ask('occupancy', {})).rejects.toMatchObject(refusal);
    }
    expect(await recordsOf(ledger.store)).toEqual(before);
  });

  it('decides nothing again after an unknown outcome, and then goes on from the log', async () => {
    const append = ledger.store.append.bind(ledger.store);
    jest.spyOn(ledger.store, 'append').mockImplementationOnce(async (records) => {
      await append(records);
      throw new StoreError('No answer.');
    });
    const lost = { code: 'EIO', unreachable: true };
    expect(await ledger.run([alloc(1), alloc(1)])).toMatchObject([lost, lost]);
    expect(await ledger.execute(alloc(1))).toMatchObject({ revision: 6 });
  });

  it('refuses only the command that is too large for the store', async () => {
    const append = ledger.store.append.bind(ledger.store);
    ledger.store.append = async (records) => {
      if (records.some(({ body }) => body.includes('huge'))) throw new RefusalError('E2BIG', 'No.');
      return append(records);
    };
    const answers = await ledger.run([alloc(1), alloc(1, { reason: 'huge' }), alloc(1)]);
    expect(answers).toMatchObject([{ revision: 4 }, { code: 'E2BIG' }, { revision: 5 }]);
  });

  it('fails only the command that meets a bug, and writes no part of it', async () => {
    const environment = ledger.application.get(ENVIRONMENT);
    const { newId } = environment;
    let calls = 0;
    environment.newId = () => (++calls === 3 ? JSON.parse('bug') : newId());
    const admit = { type: 'AdmitTenant', host: 'db1', tenant: 'b', limit: '1pages' } as const;
    const outcomes = await Promise.allSettled(
      [alloc(1), admit, alloc(1)].map((each) => ledger.execute(each)),
    );
    expect(outcomes.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled']);
    expect(await eventsOf(ledger.store)).toHaveLength(6);
  });

  it('finishes the commands under way before it closes', async () => {
    const answer = ledger.execute(alloc(1));
    await ledger.close();
    expect(await answer).toMatchObject({ ok: true });
    expect(await eventsOf(rival.store)).toHaveLength(5);
  });
});

it('does not build on its old state when a server comes back with another log', async () => {
  const server = await KurrentStandIn.start();
  const [ledger, rival] = [await openLedger(server.address), await openLedger(server.address)];
  try {
    await ledger.run(hostWith(1000));
    server.log = new EventLog();
    await rival.run(hostWith(10));
    ledger.clock.now += 60_000;
    expect(await ledger.execute(alloc(500))).toMatchObject({ code: 'ENOMEM' });
    expect(await eventsOf(rival.store)).toHaveLength(5);
  } finally {
    await Promise.all([ledger.close(), rival.close()]);
    server.stop();
  }
});
