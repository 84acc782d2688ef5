import { footageOf, framesOf, RECORDING, type RecordingEntry } from '@domainset/domain';
import { all } from '../stores/support.js';
import { STORE_KINDS } from '../support/kurrentdb/index.js';
import { type Ledger, openLedger, START } from '../support/ledger.js';
import { Agent, DAY, GIB, holding, HOUR, MIB, MINUTE, pictureOf } from './support.js';

const at = (seconds: number) => new Date(START + seconds * 1000).toISOString();
const db = (mebibytes: number) => holding('unit:db.service', mebibytes, { tenant: 'acme' });
const vm = holding('vm:secret', 512, { tenant: 'globex' });
const [SMALL, LARGE] = [pictureOf(db(1024), vm), pictureOf(db(4096), vm)];
const host = 'db1';

describe.each(STORE_KINDS)('a recording on $name', ({ freshAddress }) => {
  let ledger: Ledger;
  let agent: Agent;

  beforeEach(async () => {
    ledger = await openLedger(await freshAddress());
    await ledger.run([
      { type: 'RegisterHost', host, domains: [{ id: 0, size: '256GiB' }] },
      { type: 'AdmitTenant', host, tenant: 'acme' },
    ]);
    agent = new Agent(START);
  });

  afterEach(() => ledger.close());

  function send(entries: RecordingEntry[], more = {}) {
    ledger.clock.now = agent.now;
    return ledger.record({ host, entries, ...more });
  }
  const moment = (seconds: number) => ledger.ask('picture', { host, at: at(seconds) });

  it('gives any moment, steps from change to change, and leaves the ledger alone', async () => {
    const events = await ledger.ask('events', {});
    await send([
      ...agent.watch(SMALL, 600),
      ...agent.watch(LARGE, 600),
      ...agent.watch(pictureOf(vm), 600),
    ]);

    const { boot } = agent;
    expect(await moment(599)).toEqual({
      host,
      at: at(599),
      time: at(0),
      boot,
      picture: SMALL,
      next: at(600),
    });
    expect(await moment(900)).toMatchObject({
      picture: LARGE,
      previous: at(0),
      time: at(600),
      next: at(1200),
    });
    expect(await ledger.ask('picture', { host })).toMatchObject({
      picture: pictureOf(vm),
      gap: undefined,
    });
    expect(await moment(-1)).toMatchObject({
      gap: { cause: 'unrecorded', to: at(0) },
      picture: undefined,
    });
    expect(await ledger.ask('events', {})).toEqual(events);
    expect(await ledger.ask('hosts', {})).toHaveLength(1);
  });

  it.each<[string, () => unknown]>([
    ['silent', () => (agent = new Agent(agent.now + 1000 * HOUR))],
    ['silent', () => agent.wait(HOUR)],
    ['clock', () => (agent.now += 1000 * HOUR)],
    [
      'reboot',
      () =>
        (agent = Object.assign(new Agent(agent.now + 1000 * HOUR), {
          boot: { id: 'b', time: at(9) },
        })),
    ],
    ['lost', () => (agent.watch(SMALL, 6 * HOUR - 130, 10), undefined)],
  ])('shows a gap as %s, never as a flat line (%#)', async (cause, interrupt) => {
    await send(agent.watch(SMALL, 130));
    interrupt();
    const gap = { from: at(120), to: agent.time, cause };
    await send(agent.watch(SMALL, 130));

    expect(await moment(1800)).toEqual({ host, at: at(1800), gap, previous: at(0), next: gap.to });
    const use = await ledger.ask('realUse', { host, to: at(3600), buckets: 15 });
    expect(use.gaps).toEqual([gap]);
    expect(use.recorded.slice(0, 2)).toEqual([0.5, 0]);
    expect(use.domains[0]!.holders[0]!.mean.slice(0, 2)).toEqual([GIB, null]);
  });

  it('gives the last picture of an agent that has gone, and says so', async () => {
    await send(agent.sample(SMALL));
    ledger.clock.now += 1000 * DAY;
    expect(await ledger.ask('picture', { host })).toMatchObject({
      picture: SMALL,
      gap: { from: at(0), cause: 'silent' },
    });
  });

  it('stores a spool once, however often and through however many instances it is sent', async () => {
    const entries = [...agent.watch(SMALL, 600), ...agent.watch(LARGE, 600)];
    const other = await openLedger(ledger.address);
    other.clock.now = agent.now;
    await send(entries.slice(0, 3));
    await Promise.all([
      send(entries),
      other.as({ role: 'agent', host, actor: 'b' }).record({ host, entries }),
    ]);
    expect(await send(entries)).toMatchObject({
      entries: { covered: entries.length },
      needsPicture: false,
    });
    expect(await all(ledger.store.recordings.read('db1/pictures'))).toHaveLength(entries.length);
  });

  it('asks for a whole picture when a change has nothing to build on', async () => {
    const entries = agent.watch(SMALL, 600);
    expect(await send(entries.toSpliced(1, 1))).toMatchObject({
      entries: { stored: 1, missing: 3 },
      needsPicture: true,
    });
  });

  it('follows the later of two agents, and the earlier again once that has ended', async () => {
    await send(agent.watch(SMALL, 10));
    const later = new Agent(agent.now);
    await send(later.watch(LARGE, 60));
    expect(await send(agent.watch(pictureOf(vm), 60))).toMatchObject({
      entries: {},
      needsPicture: false,
    });
    agent.wait(1);
    expect(await send(agent.sample(SMALL))).toMatchObject({
      entries: { displaced: 1 },
      needsPicture: false,
    });
    await send(later.sample(LARGE, true));
    agent.wait(1);
    expect(await send(agent.sample(LARGE))).toMatchObject({ needsPicture: true });
  });

  it('takes no entry from the future, and outlives a clock that was a year ahead', async () => {
    await send(agent.watch(SMALL, 130));
    agent.now += 365_000 * DAY;
    const leapt = agent.watch(pictureOf(vm), 130);
    expect(await ledger.record({ host, entries: leapt })).toMatchObject({ entries: { ahead: 2 } });
    await send(leapt);
    agent.now -= 365_000 * DAY;
    await send(agent.watch(LARGE, 130));

    expect(await moment(60)).toMatchObject({ picture: SMALL, next: at(260) });
    expect(await moment(300)).toMatchObject({ picture: LARGE, previous: at(0) });
    expect((await ledger.ask('realUse', { host })).gaps).toEqual([
      { from: at(120), to: at(260), cause: 'clock' },
    ]);
  });

  it('drops its old end after the retention, and keeps incidents', async () => {
    await send([], { incidents: [{ kind: 'pressure', time: at(0) }] });
    for (let day = 0; day < 7; day++) {
      await send(agent.watch(pictureOf(db(100 * (day + 1))), 130), { keptDays: 2 });
      agent.wait(DAY - 130);
    }
    expect(await moment(3 * DAY)).toMatchObject({
      picture: pictureOf(db(400)),
      previous: undefined,
    });
    expect(await moment(2 * DAY)).toMatchObject({ gap: { cause: 'unrecorded', to: at(3 * DAY) } });
    expect((await all(ledger.store.recordings.read('db1/pictures')))[0]!.revision).toBe(4);
    expect((await ledger.ask('incidents', {})).items).toHaveLength(1);
  });

  it('sums real use by workload or tenant, weighted by time', async () => {
    await send([
      ...agent.watch(SMALL, 90),
      ...agent.watch(LARGE, 150),
      ...agent.sample(LARGE, true),
    ]);
    const use = await ledger.ask('realUse', { host, buckets: 2, top: 1 });
    expect(use).toMatchObject({ from: at(0), to: at(240), recorded: [1, 1], gaps: [] });
    expect(use.domains[0]).toMatchObject({
      used: { peak: [5.5 * GIB, 5.5 * GIB] },
      holders: [
        { workload: 'unit:db.service', mean: [1.75 * GIB, 4 * GIB], byteSeconds: 690 * GIB },
      ],
      others: { mean: [512 * MIB, 512 * MIB] },
    });
    const { domains } = await ledger.ask('realUse', {
      host,
      by: 'tenant',
      from: at(100),
      buckets: 1,
    });
    expect(domains[0]!.holders).toMatchObject([
      { tenant: 'acme', mean: [4 * GIB] },
      { tenant: 'globex' },
    ]);
  });

  describe('an incident', () => {
    const frames = [SMALL, LARGE].map((picture, second) => ({ time: at(second), picture }));
    const victim = { workload: 'unit:db.service', tenant: 'acme', pid: 7 };
    const facts = { kind: 'oom-kill', time: at(2), domain: 0, victim } as const;
    const kill = { ...facts, report: 'secret invoked oom-killer', footage: footageOf(frames) };

    it('is kept once, under one id, with its report and footage', async () => {
      const { incidents } = await send([], { incidents: [kill, { ...kill, time: at(5) }] });
      const id = incidents[0]!;
      expect(incidents).toEqual([expect.stringMatching(/^[0-9a-f]{10}$/), id]);
      expect(await ledger.ask('incidents', {})).toEqual({ items: [{ ...facts, id, host }] });
      const whole = await ledger.ask('incident', { incident: id.slice(0, 4).toUpperCase() });
      expect(whole.report).toBe(kill.report);
      expect([...framesOf(whole.footage!)]).toEqual(frames);
      await expect(ledger.ask('incident', { incident: 'zz' })).rejects.toMatchObject({
        code: 'ENOENT',
      });
    });

    it('loses its evidence in a storm, and is listed newest first in pages', async () => {
      const count = RECORDING.detailedIncidentsPerDay + 1;
      for (let pid = 0; pid < count; pid++) {
        await send([], {
          incidents: [{ kind: 'oom-kill', time: at(pid), victim: { pid }, report: 'x' }],
        });
      }
      const first = await ledger.ask('incidents', { host, limit: 2 });
      expect(first.items.map(({ abridged }) => abridged)).toEqual([true, undefined]);
      expect((await ledger.ask('incidents', { after: first.next })).items).toHaveLength(count - 2);
    });

    it("and the pictures show a tenant nothing of another's", async () => {
      const theirs = { ...kill, victim: { workload: vm.workload, tenant: 'globex' } };
      const { incidents } = await send(agent.watch(SMALL, 3 * MINUTE), {
        incidents: [kill, theirs],
      });
      const acme = ledger.as({ role: 'tenant', tenant: 'acme', actor: 'ci' });
      const answers = [
        await acme.ask('picture', { host }),
        await acme.ask('realUse', { host, buckets: 1 }),
        await acme.ask('incidents', {}),
        await acme.ask('incident', { incident: incidents[0]! }),
      ].map((answer) => JSON.stringify(answer));
      for (const answer of answers) expect(answer).toContain('db.service');
      expect(answers.join()).not.toMatch(new RegExp(`secret|globex|${512 * MIB}|${1536 * MIB}`));
      await expect(acme.ask('incident', { incident: incidents[1]! })).rejects.toMatchObject({
        code: 'ENOENT',
      });
    });
  });

  it("is written only by an administrator or the host's own agent, and only in good form", async () => {
    const entries = agent.sample(SMALL);
    const callers = [
      { role: 'agent', host: 'db2' },
      { role: 'tenant', tenant: 'acme' },
      { role: 'auditor' },
    ] as const;
    for (const caller of callers) {
      await expect(
        ledger.as({ ...caller, actor: 'x' }).record({ host, entries }),
      ).rejects.toMatchObject({ code: 'EPERM' });
    }
    await expect(ledger.record({ host: 'db2', entries })).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(send([{ ...entries[0]!, time: 'today' }])).rejects.toThrow(
      /item 1: time: expected a time/,
    );
    await expect(ledger.ask('picture', { host })).rejects.toThrow(
      /no recording. Run "domainset record"/,
    );
  });
});
