import { randomUUID } from 'node:crypto';
import type { Checkpoint } from '@domainset/application';
import { openLedger } from '../support/ledger.js';
import {
  backupOf,
  edited,
  honestStore,
  refiled,
  rehashed,
  renumbered,
  type Row,
  storeOf,
  verifyText,
} from './forgery.js';

type Forgery = (rows: Row[]) => Row[];

let honest: Awaited<ReturnType<typeof honestStore>>;
let db1: Row[];
/** A grant that is a whole decision, a later grant, and the first of a decision's three events. */
const at = { grant: 0, later: 0, admission: 0 };

beforeAll(async () => {
  honest = await honestStore(40);
  db1 = honest.rows.filter(({ stream }) => stream === 'db1');
  const events = db1.map(({ body }) => JSON.parse(body));
  const grants = events.filter(({ type, span }) => type === 'PagesAllocated' && span === 1);
  at.grant = grants[3].revision;
  at.later = grants.at(-1).revision;
  at.admission = events.find(
    ({ command, span }) => command?.type === 'AdmitTenant' && span > 2,
  ).revision;
});

/** The verdicts on a store and on a backup whose db1 was forged. */
async function verdicts(forge: Forgery, checkpoint?: Pick<Checkpoint, 'heads'>) {
  const rows = [...forge([...db1]), ...honest.rows.filter(({ stream }) => stream !== 'db1')];
  const ledger = await openLedger(storeOf(honest.file, rows));
  const ofStore = await ledger.ask('verify', { heads: checkpoint?.heads });
  await ledger.close();
  return [ofStore, await verifyText(backupOf(rows), checkpoint)] as const;
}

async function expectFault(
  forge: Forgery,
  kind: string,
  revision: number,
  checkpoint?: Pick<Checkpoint, 'heads'>,
) {
  for (const verdict of await verdicts(forge, checkpoint)) {
    expect(verdict).toMatchObject({ intact: false, faults: [{ kind, stream: 'db1', revision }] });
  }
}

const editing =
  (change: Parameters<typeof edited>[1], where = () => at.grant): Forgery =>
  (rows) =>
    rows.with(where(), edited(rows[where()]!, change));
const swapped = (rows: Row[], a: number, b: number) => rows.with(a, rows[b]!).with(b, rows[a]!);
const twin = (row: Row) => edited(row, (event) => (event.id = randomUUID()));

it('finds an honest log intact', async () => {
  const decisions = honest.rows.filter(({ body }) => body.includes('"span"')).length;
  const checked = { streams: 2, events: honest.rows.length, decisions, heads: 2 };
  for (const verdict of await verdicts((rows) => rows, honest.checkpoint)) {
    expect(verdict).toMatchObject({ intact: true, faults: [], checked });
  }
});

describe('with the hashes left as they were', () => {
  it.each<[string, string, Forgery]>([
    ['an amount', 'edited', editing((event) => event.data.pages++)],
    ['an actor', 'edited', editing((event) => (event.actor = 'scheduler'))],
    ['a format version', 'edited', editing((event) => (event.version = 1))],
    ['a revision', 'edited', editing((event) => (event.revision += 9))],
    [
      'a hash',
      'edited',
      (rows) => rows.with(at.grant, { ...rows[at.grant]!, hash: '0'.repeat(64) }),
    ],
    ['a deletion', 'removed', (rows) => rows.toSpliced(at.grant, 1)],
    ['a deletion, closed up', 'removed', (rows) => refiled(rows.toSpliced(at.grant, 3))],
    [
      'a new event',
      'inserted',
      (rows) => refiled(rows.toSpliced(at.grant, 0, twin(rows[at.grant]!))),
    ],
    [
      'a repeated event',
      'inserted',
      (rows) => refiled(rows.toSpliced(at.grant, 0, rows[at.grant]!)),
    ],
    [
      'a copy of an old event',
      'inserted',
      (rows) => refiled(rows.toSpliced(at.grant, 0, rows[0]!)),
    ],
    ['swapped neighbours', 'reordered', (rows) => refiled(swapped(rows, at.grant, at.grant + 1))],
    ['a distant swap', 'reordered', (rows) => refiled(swapped(rows, at.grant, at.later))],
    ['a swap in commit order alone', 'reordered', (rows) => swapped(rows, at.grant, at.later)],
  ])('names %s as %s', (_, kind, forge) => expectFault(forge, kind, at.grant));

  it('names a removed beginning', () => expectFault((rows) => rows.slice(1), 'removed', 0));

  it('names the next event when only the edited one has a new hash', () => {
    const forge = editing((event) => (event.actor = 'scheduler'));
    const one: Forgery = (rows) => rows.with(at.grant, rehashed(forge(rows))[at.grant]!);
    return expectFault(one, 'edited', at.grant + 1);
  });

  it('finds a changed character anywhere in a backup', async () => {
    const text = backupOf(db1.slice(0, at.grant + 1));
    for (let index = 0; index < text.length; index += 101) {
      const other = text[index] === '7' ? '8' : '7';
      const { intact } = await verifyText(text.slice(0, index) + other + text.slice(index + 1));
      expect([index, intact]).toEqual([index, false]);
    }
  });
});

describe('with every hash recomputed', () => {
  it.each<[string, string, Parameters<typeof edited>[1]]>([
    ['a placement', 'misdecided', (event) => (event.data.placement = { 9: event.data.pages })],
    ['a command', 'misdecided', (event) => (event.command.size = '1PiB')],
    ["a command's tenant", 'misdecided', (event) => (event.command.tenant = 'nobody')],
    ['a type', 'misdecided', (event) => (event.type = 'Whatever')],
    ['a span', 'misdecided', (event) => (event.span = 2)],
    ['data of another shape', 'misdecided', (event) => (event.data = { placement: null })],
    ['a missing command', 'inserted', (event) => delete event.command],
    ['a command that is none', 'malformed', (event) => (event.command = 7)],
    ["a command's host", 'malformed', (event) => (event.command.host = 'db2')],
    ['an id', 'malformed', (event) => (event.id = 'x')],
    [
      'a time that runs backwards',
      'malformed',
      (event) => (event.time = '2020-01-01T00:00:00.000Z'),
    ],
    ['a time in another form', 'malformed', (event) => (event.time = '2030-02-30T00:00:00.000Z')],
    ['a missing actor', 'malformed', (event) => delete event.actor],
    ['a format version', 'malformed', (event) => (event.version = 0)],
    ['an extra field', 'malformed', (event) => (event.note = 'approved')],
  ])('names %s as %s', (_, kind, change) =>
    expectFault((rows) => rehashed(editing(change)(rows)), kind, at.grant),
  );

  it('says what was recorded and what was decided', async () => {
    const { pages } = JSON.parse(db1[at.grant]!.body).data;
    const [store, backup] = await verdicts((rows) =>
      rehashed(editing((event) => event.data.pages++)(rows)),
    );
    const message = `db1 revision ${at.grant}: "data.pages" is ${pages + 1}, but deciding its Allocate again gives ${pages}.`;
    expect(store.faults[0]!.message).toBe(message);
    expect(backup.faults[0]!.message).toBe(`line ${at.grant + 1}: ${message}`);
  });

  it('names another actor within one decision', () => {
    const forge = editing(
      (event) => (event.actor = 'scheduler'),
      () => at.admission + 1,
    );
    return expectFault((rows) => rehashed(forge(rows)), 'malformed', at.admission + 1);
  });

  it('names an event dropped from a decision', () =>
    expectFault(
      (rows) => renumbered(rows.toSpliced(at.admission + 1, 1)),
      'misdecided',
      at.admission + 1,
    ));

  it('names a repeated decision', () =>
    expectFault(
      (rows) => renumbered(rows.toSpliced(at.grant, 0, twin(rows[at.grant]!))),
      'misdecided',
      at.grant + 1,
    ));

  it('finds a dropped decision by a later one that depended on it', async () => {
    for (const { faults } of await verdicts((rows) => renumbered(rows.toSpliced(at.grant, 1)))) {
      expect(faults).toMatchObject([{ kind: 'misdecided', stream: 'db1' }]);
      expect(faults[0]!.revision).toBeGreaterThanOrEqual(at.grant);
    }
  });

  it('names a stored body that is not canonical', async () => {
    const spaced = { ...db1[0]!, body: ` ${db1[0]!.body}` };
    const ledger = await openLedger(storeOf(honest.file, rehashed(db1.with(0, spaced))));
    expect((await ledger.ask('verify', {})).faults).toMatchObject([
      { kind: 'malformed', revision: 0 },
    ]);
  });
});

describe('what only a checkpoint shows', () => {
  const blamed: Forgery = (rows) => rehashed(editing((event) => (event.actor = 'scheduler'))(rows));

  it.each<[string, string, Forgery, () => number]>([
    ['a cut-off tail', 'truncated', (rows) => rows.slice(0, at.later), () => at.later],
    ['a deleted stream', 'truncated', () => [], () => 0],
    ['a consistent rewrite', 'rewritten', blamed, () => 0],
  ])('%s is %s', async (_, kind, forge, revision) => {
    expect((await verdicts(forge)).map(({ intact }) => intact)).toEqual([true, true]);
    await expectFault(forge, kind, revision(), honest.checkpoint);
  });

  it('an earlier checkpoint narrows a rewrite, and allows the log to have grown', async () => {
    const { stream, revision, hash } = db1[at.grant - 2]!;
    const earlier = { heads: [{ stream, revision, hash }] };
    expect((await verdicts((rows) => rows, earlier)).map(({ intact }) => intact)).toEqual([
      true,
      true,
    ]);
    await expectFault(blamed, 'rewritten', revision + 1, {
      heads: [...honest.checkpoint.heads, ...earlier.heads],
    });
  });
});

it('finds a cut inside a decision or a line without a checkpoint', async () => {
  const rows = db1.slice(0, at.admission + 1);
  const ledger = await openLedger(storeOf(honest.file, rows));
  expect((await ledger.ask('verify', {})).faults).toMatchObject([
    { kind: 'truncated', revision: rows.length },
  ]);
  for (const text of [backupOf(rows), backupOf(rows).slice(0, -20)]) {
    expect((await verifyText(text)).faults).toMatchObject([
      { kind: 'unreadable', line: rows.length },
    ]);
  }
});

it('checks the chain of the access stream, and nothing more of it', async () => {
  const tokens = rehashed(
    [0, 1, 2].map((revision) => ({
      ...edited(db1[0]!, (event) =>
        Object.assign(event, { host: '_access', revision, type: 'Any' }),
      ),
      stream: '_access',
      revision,
    })),
  );
  const withTokens = (rows: Row[]) => verdicts((own) => [...own, ...rows]);
  for (const verdict of await withTokens(tokens)) expect(verdict).toMatchObject({ intact: true });
  for (const { faults } of await withTokens(tokens.with(1, twin(tokens[1]!)))) {
    expect(faults).toMatchObject([{ kind: 'edited', stream: '_access', revision: 1 }]);
  }
});

describe('only what is new since a checkpoint', () => {
  async function verdictOn(forge: Forgery) {
    const head = { stream: 'db1', revision: at.grant, hash: db1[at.grant]!.hash };
    const ledger = await openLedger(storeOf(honest.file, forge([...db1])));
    const verdict = await ledger.ask('verify', { heads: [head], onlyNew: true });
    await ledger.close();
    return verdict;
  }
  const forgedAt =
    (revision: number): Forgery =>
    (rows) =>
      rehashed(
        rows.with(revision, {
          ...rows[revision]!,
          body: rows[revision]!.body.replace(/"cursor":\d+/, '"cursor":99'),
        }),
      );

  it('is read, and the verdict says so', async () => {
    expect(await verdictOn((rows) => rows)).toMatchObject({
      intact: true,
      onlyNew: true,
      checked: { events: db1.length - at.grant - 1, heads: 1 },
    });
  });

  it.each<[string, Forgery]>([
    ['misdecided', (rows) => forgedAt(at.later)(rows)],
    [
      'rewritten',
      (rows) =>
        rehashed(
          rows.map((row) => ({ ...row, body: row.body.replace(/"actor":"[^"]*"/, '"actor":"x"') })),
        ),
    ],
    ['truncated', (rows) => rows.slice(0, at.grant)],
  ])('still shows a log that is %s', async (kind, forge) => {
    expect((await verdictOn(forge)).faults).toMatchObject([{ kind }]);
  });
});
