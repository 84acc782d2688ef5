import { execFile } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isServerAddress, openStore } from '@domainset/event-store';
import { backupAt, backupOf, restore } from '../maintenance/support.js';
import { CLI, Cli, eventually, parseLines, type Ran, toLines } from '../support/cli.js';
import { KurrentStandIn, STORE_KINDS } from '../support/kurrentdb/index.js';
import { openLedger } from '../support/ledger.js';
import { alloc, eventsOf, hostWith, times } from '../writes/support.js';

jest.setTimeout(180_000);

/** Each takes one page, under a name that is also its requestId. */
const numbered = (count: number, prefix = 'n') =>
  times(count, (index) => alloc(1, { allocation: prefix + index, requestId: prefix + index }));

async function prepare(address: string, pages: number) {
  const ledger = await openLedger(address);
  await ledger.run(hostWith(pages));
  await ledger.close();
  // On a loaded machine, a slow stand-in must not pass for one that is down.
  const patience = isServerAddress(address) ? '&defaultDeadline=60000' : '';
  return new Cli({ DOMAINSET_STORE: address + patience });
}

/** The names that were granted, in order, from a log whose chain holds. */
async function grantsAt(address: string) {
  const store = await openStore(address);
  const events = await eventsOf(store).finally(() => store.close());
  return events.flatMap(({ type, data }) => (type === 'PagesAllocated' ? [data.allocation] : []));
}

/** A killed process may have printed half a line. */
function answersIn(stdout: string) {
  return parseLines(stdout.slice(0, stdout.lastIndexOf('\n') + 1));
}

const namesIn = (list: readonly { allocation?: string }[]) => list.map((each) => each.allocation);

describe.each(STORE_KINDS)('on $name', ({ freshAddress }) => {
  it('loses nothing acknowledged to kill -9 in a batch, and a rerun doubles nothing', async () => {
    const cli = await prepare(await freshAddress(), 10_000);
    // Long lines, so that the input takes several reads and appends.
    const commands = numbered(180).map((each) => ({ ...each, reason: 'r'.repeat(1000) }));
    const { child, ended } = cli.start('batch -');
    child.stdout.once('data', () => child.kill('SIGKILL'));
    // The input is left open and short of its end, so the batch cannot finish first.
    child.stdin.write(toLines(commands.slice(0, -1)));
    const acknowledged = answersIn((await ended).stdout);
    expect(child.signalCode).toBe('SIGKILL');
    expect(acknowledged.length).toBeGreaterThan(0);
    expect((await grantsAt(cli.store)).slice(0, acknowledged.length)).toEqual(
      namesIn(acknowledged),
    );

    expect((await cli.batch(commands)).slice(0, acknowledged.length)).toEqual(acknowledged);
    expect(await grantsAt(cli.store)).toEqual(namesIn(commands));
  });

  it('gives the last pages of a host once, to four racing processes with one cache', async () => {
    const cli = await prepare(await freshAddress(), 25);
    const racers = times(4, () => cli.start('batch -'));
    const ask = async ({ child }: (typeof racers)[number], command: object) => {
      child.stdin.write(toLines([command]));
      await new Promise((answered) => child.stdout.once('data', answered));
    };
    const commands = times(4, (racer) => numbered(10, `p${racer}-`));
    // Every one has started, and holds a state of the host, before the race begins.
    await Promise.all(racers.map((racer, index) => ask(racer, commands[index]![0]!)));
    const answers = await Promise.all(
      racers.map(async (racer, index) => {
        for (const command of commands[index]!.slice(1)) await ask(racer, command);
        racer.child.stdin.end();
        return parseLines((await racer.ended).stdout);
      }),
    ).then((lists) => lists.flat());

    const granted = namesIn(answers.filter(({ ok }) => ok));
    expect(granted).toHaveLength(25);
    expect(answers.filter(({ code }) => code === 'ENOMEM')).toHaveLength(15);
    expect((await grantsAt(cli.store)).sort()).toEqual(granted.sort());
  });
});

it('exits 3 while a server is away, and finishes the batch once it is back', async () => {
  const server = await KurrentStandIn.start();
  try {
    const cli = await prepare(server.address, 100);
    const commands = numbered(3);
    const { child, output, ended } = cli.start('batch -');
    child.stdin.write(toLines(commands.slice(0, 1)));
    await eventually(() => output.stdout);

    // The second command is written, and the server goes away before it can say so.
    server.loseNextAcknowledgement('silence');
    server.log.once('appended', () => server.stop());
    child.stdin.write(toLines(commands.slice(1, 2)));
    await eventually(() => server.log.events.length === 6);
    expect(await cli.run('alloc db1 acme 1pages')).toMatchObject({
      status: 3,
      stderr: expect.stringMatching(/^EIO: [^\n]*127\.0\.0\.1[^\n]*\n$/),
    });

    await server.start();
    child.stdin.end(toLines(commands.slice(2)));
    const { status, stdout } = await ended;
    expect({ status, names: namesIn(parseLines(stdout)) }).toEqual({
      status: 0,
      names: namesIn(commands),
    });
    expect(await grantsAt(cli.store)).toEqual(namesIn(commands));
  } finally {
    server.stop();
  }
});

it('finishes a restore that was killed', async () => {
  const source = await openLedger();
  await source.run([...hostWith(100), ...hostWith(100, 'db2')]);
  for (let turn = 0; turn < 10; turn++) await source.run([alloc(1), alloc(1, { host: 'db2' })]);
  const backup = await backupOf(source.store);
  const server = await KurrentStandIn.start();
  try {
    const { child, ended } = new Cli({ DOMAINSET_STORE: server.address }).start('restore -');
    server.log.on('appended', () => server.log.events.length > 12 && child.kill('SIGKILL'));
    child.stdin.end(backup);
    await ended;
    expect((await restore(backup, server.address)).restored).toBeGreaterThan(0);
    expect(await backupAt(server.address)).toBe(backup);
  } finally {
    server.stop();
  }
});

describe('with no room on the disk', () => {
  /** A limit on the size of files plays the full disk, since it needs no privileges. */
  function runCramped(cli: Cli, kibibytes: number, ...args: string[]) {
    const script = `ulimit -f ${kibibytes * 2} && exec "$@"`;
    const words = ['-c', script, 'sh', process.execPath, CLI, ...args];
    return new Promise<Ran>((done) => {
      const child = execFile('sh', words, { cwd: cli.folder, env: cli.env }, (_, stdout, stderr) =>
        done({ status: child.exitCode, stdout, stderr }),
      );
    });
  }

  it('acknowledges only what is written, keeps the last backup, and recovers with room', async () => {
    const cli = await prepare(await STORE_KINDS[0]!.freshAddress(), 10_000);
    const commands = numbered(1500);
    writeFileSync(join(cli.folder, 'batch.jsonl'), toLines(commands));
    const { status, stdout, stderr } = await runCramped(cli, 600, 'batch', 'batch.jsonl');
    const answers = parseLines(stdout);
    expect({ status, stderr }).toEqual({ status: 3, stderr: '' });
    expect(answers.at(-1)).toMatchObject({
      code: 'EIO',
      message: expect.stringMatching(/Free some space/),
    });
    expect(answers[0]).toMatchObject({ ok: true });
    expect(await grantsAt(cli.store)).toEqual(namesIn(answers.filter(({ ok }) => ok)));

    const earlier = await backupAt(cli.store);
    writeFileSync(join(cli.folder, 'backup.jsonl'), earlier);
    await cli.ok('batch batch.jsonl');
    expect(await grantsAt(cli.store)).toEqual(namesIn(commands));

    expect(await runCramped(cli, 100, 'backup', 'backup.jsonl')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('no room for it'),
    });
    expect(readFileSync(join(cli.folder, 'backup.jsonl'), 'utf8')).toBe(earlier);
    expect(readdirSync(cli.folder).sort()).toEqual(['backup.jsonl', 'batch.jsonl']);
  });

  it('names the remedy when a restore has no room for its temporary file', async () => {
    const source = await openLedger();
    // More than SQLite keeps in memory.
    const commands = times(15_000, () => alloc(1, { reason: 'x'.repeat(1000) }));
    await source.run([...hostWith(15_000), ...commands]);
    await source.close();
    const cli = new Cli();
    writeFileSync(join(cli.folder, 'backup.jsonl'), await backupAt(source.address));
    expect(await runCramped(cli, 600, 'restore', 'backup.jsonl')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/^EIO: .*Nothing was written. Set TMPDIR/),
    });
    expect(await grantsAt(cli.store)).toEqual([]);
  });
});
