import { join } from 'node:path';
import { Readable } from 'node:stream';
import { backUpToFile, verifyBackupFile, writeBackup } from '@domainset/application';
import { openSqlite } from '@domainset/event-store';
import { backupOf, restore } from '../maintenance/support.js';
import { scratchFolder } from '../support/cli.js';
import { STORE_KINDS } from '../support/kurrentdb/index.js';
import { type Ledger, openLedger, START } from '../support/ledger.js';
import { Agent, DAY, holding, pictureOf } from './support.js';

const host = 'db1';
const verifyText = (text: string) => verifyBackupFile(Readable.from([Buffer.from(text)]));

/** Two entries a day, of which the last four days' are kept. */
async function recordDays(ledger: Ledger, agent: Agent, days: number) {
  for (let day = 0; day < days; day++) {
    const entries = agent.watch(pictureOf(holding('unit:db', 100 + agent.uptime / DAY)), 130);
    ledger.clock.now = agent.now;
    await ledger.record({ host, entries, keptDays: 2 });
    agent.wait(DAY - 130);
  }
}

async function recorded(address?: string) {
  const [ledger, agent] = [await openLedger(address), new Agent(START)];
  await ledger.run([{ type: 'RegisterHost', host, domains: [{ id: 0, size: '1GiB' }] }]);
  const ledgerOnly = await backupOf(ledger.store);
  await ledger.record({ host, incidents: [{ kind: 'oom-kill', time: agent.time, report: 'x' }] });
  await recordDays(ledger, agent, 7);
  return { ledger, agent, ledgerOnly };
}

describe.each(STORE_KINDS)('a recording that retention has cut, on $name', ({ freshAddress }) => {
  it('verifies, is restored byte for byte, and goes on from there', async () => {
    const { ledger, agent } = await recorded(await freshAddress());
    const text = await backupOf(ledger.store);
    const sound = { intact: true, checked: { events: 1, recorded: 10 } };
    expect(await ledger.ask('verify', {})).toMatchObject(sound);
    expect(await verifyText(text)).toMatchObject(sound);

    const address = await freshAddress();
    expect(await restore(text, address, { dryRun: true })).toMatchObject({
      recordings: { restored: 10 },
    });
    expect(await restore(text, address)).toMatchObject({
      recordings: { recorded: 10, restored: 10 },
    });
    const copy = await openLedger(address);
    expect(await backupOf(copy.store)).toBe(text);

    await recordDays(ledger, agent, 2);
    const later = await backupOf(ledger.store);
    expect(await restore(later, address)).toMatchObject({
      recordings: { restored: 4, unjoined: [] },
    });
    expect(await restore(text, address)).toMatchObject({
      recordings: { restored: 0, unjoined: [] },
    });
    for (const each of [ledger, copy])
      await recordDays(each, Object.assign(new Agent(0), agent), 1);
    expect(await backupOf(copy.store)).toBe(await backupOf(ledger.store));
    const { id } = (await copy.ask('incidents', {})).items[0]!;
    expect(await copy.ask('incident', { incident: id })).toMatchObject({ report: 'x' });
    await Promise.all([ledger.close(), copy.close()]);
  });
});

it.each([
  [
    "UPDATE recordings SET body = replace(body, 'unit:db', 'unit:xx') WHERE revision = 8",
    'edited',
    8,
  ],
  ["UPDATE recordings SET body = '' WHERE revision = 13", 'edited', 13],
  ['DELETE FROM recordings WHERE revision = 9', 'removed', 9],
  ["DELETE FROM recordings WHERE revision < 8 AND stream = 'db1/pictures'", 'removed', 6],
])('after %s, verify and backup name the place', async (statement, kind, revision) => {
  const { ledger } = await recorded();
  openSqlite(ledger.address).exec(statement).close();
  expect((await ledger.ask('verify', {})).faults).toMatchObject([
    { kind, stream: 'db1/pictures', revision },
  ]);
  await expect(ledger.ask('realUse', { host })).rejects.toMatchObject({ code: 'EIO' });
  await expect(backupOf(ledger.store)).rejects.toThrow('--skip-damaged');
  let text = '';
  const { damaged } = await writeBackup(ledger.store, async (piece) => void (text += piece), {
    skipDamaged: true,
  });
  expect(damaged).toMatchObject([{ host: 'db1/pictures', revision }]);
  expect(await verifyText(text)).toMatchObject({ intact: true });
});

it.each<[string, (lines: string[]) => string[]]>([
  ['edited', (lines) => lines.with(5, lines[5]!.replace('unit:db', 'unit:xx'))],
  ['left out', (lines) => lines.toSpliced(5, 1)],
  ['cut off the start', (lines) => lines.toSpliced(3, 1)],
])('a backup with an entry %s is refused', async (_, spoil) => {
  const { ledger } = await recorded();
  const text = spoil((await backupOf(ledger.store)).split('\n')).join('\n');
  expect((await verifyText(text)).faults).toMatchObject([
    { message: expect.stringMatching(/^line \d.*db1.pictures/) },
  ]);
  await expect(restore(text, join(scratchFolder(), 'new.db'))).rejects.toThrow(/db1.pictures/);
});

it('neither a restore nor a backup replaces one recording with another', async () => {
  const { ledger, agent, ledgerOnly } = await recorded();
  const [file, address] = ['backup.jsonl', 'new.db'].map((name) => join(scratchFolder(), name));
  await backUpToFile(ledger.store, file!);
  await recordDays(ledger, agent, 5);
  await backUpToFile(ledger.store, file!);

  await restore(ledgerOnly, address!);
  const other = await openLedger(address);
  await expect(backUpToFile(other.store, file!)).rejects.toThrow('that this backup lacks');
  await recordDays(other, new Agent(agent.now), 1);
  expect(await restore(await backupOf(ledger.store), address!)).toMatchObject({
    recordings: { restored: 2, unjoined: ['db1/pictures'] },
  });
});

describe('with a checkpoint', () => {
  const erase = (ledger: Ledger, rows: string) =>
    openSqlite(ledger.address).exec(`DELETE FROM recordings WHERE ${rows}`).close();
  const headsOf = async (ledger: Ledger) => {
    const { heads, recordings } = await ledger.ask('checkpoint', {});
    return [...heads, ...recordings!];
  };
  const faultsOf = ({ faults }) => faults.map(({ kind, stream }) => `${kind} ${stream}`);

  it.each([
    ['true', ['truncated db1/incidents', 'truncated db1/evidence', 'truncated db1/pictures']],
    ['revision = 13', ['truncated db1/pictures']],
    ["stream = 'db1/incidents'", ['truncated db1/incidents']],
  ])('deleting the rows where %s shows, in the store and in its backup', async (rows, faults) => {
    const { ledger } = await recorded();
    const heads = await headsOf(ledger);
    expect(await ledger.ask('verify', { heads })).toMatchObject({ checked: { recordingHeads: 3 } });
    erase(ledger, rows);
    expect(faultsOf(await ledger.ask('verify', { heads }))).toEqual(faults);
    const file = Readable.from([Buffer.from(await backupOf(ledger.store))]);
    const verdict = await verifyBackupFile(file, { heads });
    if (rows === 'true') expect(verdict.checked.uncheckedHeads).toBe(3);
    else expect(faultsOf(verdict)).toEqual(faults);
  });

  it.each(['revision = 13', "stream = 'db1/pictures'"])(
    'it still shows, and no backup is replaced, when the agent has gone on after %s',
    async (rows) => {
      const { ledger, agent } = await recorded();
      const file = join(scratchFolder(), 'backup.jsonl');
      await backUpToFile(ledger.store, file);
      const heads = await headsOf(ledger);
      erase(ledger, rows);
      await recordDays(ledger, agent, 1);
      expect(faultsOf(await ledger.ask('verify', { heads }))).toEqual(['rewritten db1/pictures']);
      await expect(backUpToFile(ledger.store, file)).rejects.toThrow('that this backup lacks');
    },
  );

  it('a restored copy matches, and pictures that retention has dropped are no fault', async () => {
    const { ledger, agent } = await recorded();
    const heads = await headsOf(ledger);
    const address = join(scratchFolder(), 'copy.db');
    await restore(await backupOf(ledger.store), address);
    const copy = await openLedger(address);
    const verdictWith = (checked: object) => ({ intact: true, checked });
    expect(await copy.ask('verify', { heads })).toMatchObject(verdictWith({ recordingHeads: 3 }));
    await recordDays(copy, agent, 5);
    expect(await copy.ask('verify', { heads })).toMatchObject(verdictWith({ expiredHeads: 1 }));
  });
});

it("an incident's evidence cannot vanish, nor another's take its place", async () => {
  const { ledger, agent } = await recorded();
  const text = await backupOf(ledger.store);
  const without = text.replace(/.*"track":"evidence".*\n/, '');
  expect((await verifyText(without)).faults).toMatchObject([{ stream: 'db1/evidence' }]);

  const { id } = (await ledger.ask('incidents', {})).items[0]!;
  openSqlite(ledger.address).exec("DELETE FROM recordings WHERE stream = 'db1/evidence'").close();
  for (const incidents of [[], [{ kind: 'pressure', time: agent.time, report: 'y' } as const]]) {
    await ledger.record({ host, incidents });
    await expect(ledger.ask('incident', { incident: id })).rejects.toThrow('its evidence');
    expect((await ledger.ask('verify', {})).faults).toMatchObject([
      { kind: 'removed', stream: 'db1/incidents', revision: 0 },
    ]);
  }
});
