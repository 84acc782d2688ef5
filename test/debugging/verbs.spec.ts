import { spawn, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CLI, Cli, eventually, parseLines } from '../support/cli.js';
import { serve } from '../support/server.js';
import { admit, alloc, host, ledgerWith } from './history.js';

let ledger: Awaited<ReturnType<typeof ledgerWith>>;
let cli: Cli;

beforeAll(async () => {
  const reason = 'wipe\x1b[2J';
  ledger = await ledgerWith([
    admit('acme', 'prefer:0', { reason }),
    alloc('acme', 'pool', 120, { reason }),
  ]);
  cli = new Cli({ DOMAINSET_STORE: ledger.address });
});

it('gives the same answers through a service', async () => {
  const { admin, cli: remote, stop } = await serve({ store: ledger.address });
  const asJson = (value: unknown) => JSON.parse(JSON.stringify(value));
  const about = { host, revision: 4, page: 110 };
  expect(await admin.ask('explain', about)).toEqual(asJson(await ledger.ask('explain', about)));
  expect(await admin.ask('replay', { host })).toEqual(asJson(await ledger.ask('replay', { host })));
  const { heads } = await admin.ask('checkpoint', {});
  const longer = [{ ...heads.at(-1)!, revision: 5 }];
  expect(await admin.ask('verify', { heads })).toMatchObject({ intact: true });
  expect(await admin.ask('verify', { heads: longer })).toMatchObject({
    faults: [{ kind: 'truncated' }],
  });

  const change = { host, tenant: 'acme', limit: '1GiB', sizes: '0=1GiB,1=2GiB' };
  const printed = await remote().json('whatif db1 acme --limit 1GiB --size 0=1GiB --size 1=2GiB');
  expect(printed).toEqual(asJson(await ledger.ask('whatif', change)));
  await stop();
});

it("prints users' text as text", async () => {
  const printed = await cli.ok('explain db1 --revision 4');
  expect(printed).toContain('wipe\\u001b[2J');
  expect(printed).not.toContain('\x1b');
});

it('prints a replay as a step a line', async () => {
  const steps = parseLines(await cli.ok('replay db1 --from 3 --json'));
  expect(steps.map(({ domains }) => domains[1].used)).toEqual([0, 20]);
});

it('takes a half-named allocation for wrong usage', async () => {
  expect(await cli.run('explain db1 acme')).toMatchObject({ status: 2, stdout: '' });
});

// util-linux's `script` gives the command a real pseudo-terminal.
const hasScript = /util-linux/.test(
  spawnSync('script', ['--version'], { encoding: 'utf8' }).stdout ?? '',
);

(hasScript ? describe : describe.skip)('replay in a terminal', () => {
  it.each([
    ['q', 0],
    ['SIGTERM', 143],
  ])('steps with the arrow keys, and restores the terminal on %s', async (ending, status) => {
    const replay = `sh -c 'echo $$ > pid; exec "${process.execPath}" "${CLI}" replay db1 --from 2'`;
    const line = `stty -g; ${replay}; echo "status $?"; stty -g`;
    const terminal = spawn('script', ['-qc', line, '/dev/null'], { cwd: cli.folder, env: cli.env });
    let screen = '';
    terminal.stdout.setEncoding('utf8').on('data', (text) => (screen += text));
    const closed = new Promise((done) => terminal.on('close', done));
    const press = async (keys: string, shown: string) => {
      const seen = screen.length;
      terminal.stdin.write(keys);
      await eventually(() => screen.slice(seen).includes(shown));
    };
    try {
      await press('', 'db1 revision 2');
      await press('\x1b[C'.repeat(5), 'acme got pool');
      await press('\x1b[D', 'db1 revision 3');
      if (ending === 'q') terminal.stdin.write('q');
      else process.kill(Number(readFileSync(join(cli.folder, 'pid'), 'utf8')), ending);
      await closed;
    } finally {
      terminal.kill();
    }
    const modes = screen.match(/\w+(:\w+){10,}/g)!;
    expect(modes).toEqual([modes[0], modes[0]]);
    expect(screen).toContain('\x1b[?7h\x1b[?25h\x1b[?1049l');
    expect(screen).toContain(`status ${status}`);
  });
});
