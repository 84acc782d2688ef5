import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Cli, eventually, parseLines } from '../support/cli.js';
import { openLedger } from '../support/ledger.js';

describe('the manual, on the demo', () => {
  const cli = new Cli({ TZ: 'Europe/Berlin' });
  const manual = readFileSync(join(__dirname, '../../docs/reference/time-travel.md'), 'utf8');
  const commands = [...manual.matchAll(/^\$ domainset (.+)$/gm)].map(([, line]) => line!);
  const expected: Record<string, RegExp> = {
    occupancy: /As of .* CES?T\n[^]*acme/,
    diff: /analytics +domainset +prefer:1\/0-1 +prefer:0\/0-1/,
    history: /domain 0 +[▁-█]+ +126 GiB +126 GiB +128 GiB[^]*denials \(1\) +x/,
    usage: /^from,to,tenant,.*\n[^]*,render,hpc1,,432\.000000000,1669883284684800000,38654705664,/,
    blame: /analytics +quarter-close +40 GiB .* scheduler +quarterly report/,
    bisect: /going from 48 GiB to 8 GiB:\n.*analytics got quarter-close/,
    log: /^.*acme was denied buffer-pool-4.*\n$/,
  };

  beforeAll(() => cli.ok(['demo', '--into', cli.store]));

  it('has an example of each verb', () => {
    expect(commands.map((line) => line.split(' ')[0])).toEqual(Object.keys(expected));
  });

  it('takes a host or a tenant as an argument or an option, but not two', async () => {
    const { tenants } = await cli.json('blame db1 acme --domain 0');
    expect(tenants).toMatchObject([{ tenant: 'acme' }]);
    expect(Object.keys((await cli.json('dump db2')).hosts)).toEqual(['db2']);
    expect(await cli.run('usage db1 --host db2')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('given as both "db1" and "db2"'),
    });
  });

  it.each(commands)('runs %s', async (line) => {
    const words = [...line.matchAll(/"(.*?)"|\S+/g)].map(([word, quoted]) => quoted ?? word);
    expect(await cli.ok(words)).toMatch(expected[words[0]!]!);
  });
});

describe('log', () => {
  const allocate = (host: string, more = {}) => ({
    type: 'Allocate',
    host,
    tenant: 'acme',
    size: '1pages',
    ...more,
  });

  async function fleet() {
    const cli = new Cli();
    const ledger = await openLedger(cli.store);
    for (const host of ['db1', 'db2']) {
      await ledger.run([
        { type: 'RegisterHost', host, domains: [{ id: 0, size: '1GiB' }] },
        { type: 'AdmitTenant', host, tenant: 'acme' },
      ]);
    }
    const events = async () =>
      (await ledger.ask('events', { limit: 10_000 })).items.map(({ event }) => event);
    return { cli, ledger, events };
  }

  it.each([
    ['SIGINT', ''],
    ['SIGTERM', ' --last 9999'],
  ] as const)(
    'follows with no gap or repeat while others write, until %s',
    async (signal, more) => {
      const { cli, ledger, events } = await fleet();
      const { child, output, ended } = cli.start(`log --follow --json${more}`);
      // Writing goes on from before the command starts until after it has printed the past.
      await eventually(async () => {
        const hasBegun = output.stdout !== '';
        await ledger.run([allocate('db1'), allocate('db2')]);
        return hasBegun;
      });
      const written = await events();
      await eventually(() => written.slice(-2).every(({ hash }) => output.stdout.includes(hash)));
      child.kill(signal);
      const { status, stdout, stderr } = await ended;
      expect([status, stderr]).toEqual([0, '']);
      expect(parseLines(stdout)).toEqual(written);
    },
  );

  it('stops following when its reader has gone', async () => {
    const { cli, ledger } = await fleet();
    const { child, output, ended } = cli.start('log --follow');
    await eventually(() => output.stdout);
    child.stdout.destroy();
    await eventually(async () => (await ledger.run([allocate('db1')])) && child.exitCode !== null);
    expect(await ended).toMatchObject({ status: 0, stderr: '' });
  });

  it('prints the last events before an end, oldest first', async () => {
    const { cli } = await fleet();
    const lines = parseLines(await cli.ok('log db1 --last 2 --to 2 --json'));
    expect(lines.map(({ revision }) => revision)).toEqual([1, 2]);
  });

  it("keeps users' text as text in CSV", async () => {
    const { cli, ledger } = await fleet();
    const reasons = ['=1+1', ' @SUM(A1)', 'a;=2', 'say "hi", then\r\n-1'];
    await ledger.run(reasons.map((reason) => allocate('db1', { reason })));
    const [header, ...rows] = (await cli.ok('log --csv --type PagesAllocated'))
      .trimEnd()
      .split('\n');
    expect(header).toBe('time,host,revision,type,tenant,allocation,actor,reason,description,hash');
    expect(rows.map((row) => /,operator,(.*),acme got/.exec(row)![1])).toEqual([
      "'=1+1",
      "'@SUM(A1)",
      '"a;=2"',
      '"say ""hi"", then\\u000d\\u000a-1"',
    ]);
  });

  it.each(['--follow --to 3', '--csv --json'])('refuses %s as wrong usage', async (flags) => {
    expect((await new Cli().run(`log ${flags}`)).status).toBe(2);
  });
});
