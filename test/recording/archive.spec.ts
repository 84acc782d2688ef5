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
