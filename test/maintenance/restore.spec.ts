import { existsSync } from 'node:fs';
import type { Tracker } from '@domainset/application';
import { ACCESS_STREAM, StoreError, openSqlite } from '@domainset/event-store';
import { randomCommands } from '../../libs/domain/src/testing/index.js';
import { parseLines, toLines } from '../support/cli.js';
import { freshStorePath, KurrentStandIn, STORE_KINDS } from '../support/kurrentdb/index.js';
import { type Ledger, openLedger } from '../support/ledger.js';
import { alloc, appendForeign, hostWith, recordsOf, times } from '../writes/support.js';
import { backupAt, backupOf, restore } from './support.js';

const ONCE = alloc(1, { requestId: 'once' });
let source: Ledger;
let backup: string;
let lines: string[];

beforeAll(async () => {
  source = await openLedger();
  await source.run([...hostWith(100), ONCE]);
  const histories = ['db2', 'db3'].map((host, seed) => randomCommands(seed, { host, length: 40 }));
  for (let at = 0; at < 40; at += 10)
    await source.run(histories.flatMap((all) => all.slice(at, at + 10)));
  await appendForeign(source.store, ACCESS_STREAM, { type: 'TokenIssued' });
  await source.execute(alloc(2));
  backup = await backupOf(source.store);
  lines = backup.split(/(?<=\n)/);
});

/** Calls back after each append of a restore. */
function whileWriting(onAppend: () => void): Tracker {
  return (work, unit) => work(unit === 'events written' ? onAppend : () => undefined);
}

describe.each(STORE_KINDS)('a restore into $name', ({ freshAddress }) => {
  it('gives the same log, answers and requestIds, and can be moved back', async () => {
    const address = await freshAddress();
    const events = lines.length;
    expect(await restore(backup, address)).toMatchObject({ events, restored: events, hosts: 3 });
    const copy = await openLedger(address);
    expect(await recordsOf(copy.store)).toEqual(await recordsOf(source.store));
    expect(await copy.ask('hosts', {})).toEqual(await source.ask('hosts', {}));
    expect(await copy.execute(ONCE)).toEqual(await source.execute(ONCE));

    const back = freshStorePath();
    await restore(await backupOf(copy.store), back);
    expect(await backupAt(back)).toBe(backup);
  });

  it('goes on after an interruption, and then has nothing left to do', async () => {
    const address = await freshAddress();
    let appends = 0;
    const track = whileWriting(() => {
      if (++appends === 3) throw new StoreError('The store went away.');
    });
    await expect(restore(backup, address, { track })).rejects.toThrow(
      /stopped after \d+ of .*again/,
    );
    const left = lines.length - parseLines(await backupAt(address)).length;
    expect(left).toBeGreaterThan(0);
    expect(await restore(backup, address, { dryRun: true })).toMatchObject({ restored: left });
    expect(await restore(backup, address)).toMatchObject({ restored: left });
    expect(await restore(backup, address)).toMatchObject({ restored: 0 });
    expect(await backupAt(address)).toBe(backup);
  });

  it('keeps later events, and hosts that the backup lacks', async () => {
    const ledger = await openLedger(await freshAddress());
    await ledger.run(hostWith(1, 'other'));
    await restore(backup, ledger.address);
    await ledger.execute(alloc(3));
    const before = await recordsOf(ledger.store);
    expect(before).toHaveLength(lines.length + 5);
    expect(await restore(backup, ledger.address)).toMatchObject({ restored: 0 });
    expect(await recordsOf(ledger.store)).toEqual(before);
  });

  it('refuses to fork one host, and then writes to none', async () => {
    const ledger = await openLedger(await freshAddress());
    await restore(lines.slice(0, 5).join(''), ledger.address);
    await ledger.execute(alloc(9));
    await expect(restore(backup, ledger.address)).rejects.toMatchObject({
      code: 'EEXIST',
      message: expect.stringContaining('another history of db1, from revision 5'),
    });
    expect(await recordsOf(ledger.store)).toHaveLength(6);
  });

  it('stops at a host that another process writes to meanwhile', async () => {
    const ledger = await openLedger(await freshAddress());
    const track: Tracker = async (work, unit) => {
      if (unit === 'events written') await ledger.run(hostWith(1));
      return work(() => undefined);
    };
    await expect(restore(backup, ledger.address, { track })).rejects.toThrow(
      'Another process wrote to db1',
    );
    expect(await recordsOf(ledger.store)).toHaveLength(4);
  });
});

describe('the check of the file', () => {
  async function expectRefused(content: string, message: string | RegExp) {
    const address = freshStorePath();
    await expect(restore(content, address)).rejects.toThrow(message);
    expect(existsSync(address)).toBe(false);
  }

  it('refuses an edit, a gap, a repeat, a cut and an empty file, and creates no store', async () => {
    const last = lines.length;
    const edited = lines.with(-1, lines.at(-1)!.replace('"operator"', '"intruder"'));
    await expectRefused(
      edited.join(''),
      `line ${last}: at revision 5 of db1, the event does not match`,
    );
    await expectRefused(
      lines.toSpliced(2, 1).join(''),
      'line 3: at revision 2 of db1, the event is missing',
    );
    await expectRefused(backup + backup, new RegExp(`line ${last + 1}: .* is repeated`));
    await expectRefused(backup.slice(0, -2), `line ${last}: the event is cut short`);
    await expectRefused(lines.slice(0, 3).join(''), 'cut short inside a decision');
    await expectRefused('\n', 'has no events');
  });

  it('refuses events that hash well and do not replay', async () => {
    const forged = await openLedger();
    await forged.run(hostWith(1));
    await appendForeign(forged.store, 'db1', { type: 'ThreadMoved', data: { tenant: 'nobody' } });
    await expectRefused(await backupOf(forged.store), /line 5: .*ThreadMoved does not follow/);
  });

  it('refuses a newer format', async () => {
    const newer = await openLedger();
    await appendForeign(newer.store, 'db1', { version: 4 });
    const { body, hash } = (await newer.store.head('db1'))!;
    await expectRefused(toLines([{ ...JSON.parse(body), hash }]), /format 4.*Upgrade/);
  });

  it('creates no store in a dry run', async () => {
    const address = freshStorePath();
    expect(await restore(backup, address, { dryRun: true })).toMatchObject({
      restored: lines.length,
    });
    expect(existsSync(address)).toBe(false);
  });
});

it('does not call a damaged store restored', async () => {
  const address = freshStorePath();
  await restore(backup, address);
  const edit = "UPDATE events SET body = replace(body, 'acme', 'acne') WHERE position = 3";
  openSqlite(address).exec(edit).close();
  await expect(restore(backup, address)).rejects.toThrow(
    /db1 that is damaged at revision 2.*new store/,
  );
});

it("appends whole decisions, within a server's size limit", async () => {
  const ledger = await openLedger();
  const reason = 'r'.repeat(1000);
  const admissions = times(400, (index) => ({
    type: 'AdmitTenant',
    host: 'db1',
    tenant: `t${index}`,
    reason,
  }));
  await ledger.run([...hostWith(1), ...admissions]);
  const server = await KurrentStandIn.start();
  try {
    const lastTypes: string[] = [];
    const track = whileWriting(() => lastTypes.push(server.log.events.at(-1)!.type));
    await restore(await backupOf(ledger.store), server.address, { track });
    expect(lastTypes).toEqual(['PolicyAssigned', 'PolicyAssigned']);
  } finally {
    server.stop();
  }
});
