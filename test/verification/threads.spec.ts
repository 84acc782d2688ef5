import { Cli } from '../support/cli.js';
import { openLedger } from '../support/ledger.js';

it('verifies a large log on several threads, with the answer that one gives', async () => {
  const cli = new Cli();
  const hosts = ['a', 'b', 'c'];
  await cli.batch(
    hosts.flatMap((host) => [
      { type: 'RegisterHost', host, domains: [{ id: 0, size: '64GiB' }] },
      { type: 'AdmitTenant', host, tenant: 'acme' },
      ...Array(7_000).fill({ type: 'Allocate', host, tenant: 'acme', size: '1MiB' }),
    ]),
  );
  const ledger = await openLedger(cli.store);
  const { heads } = await ledger.ask('checkpoint', {});
  const alone = await Promise.all(hosts.map((host) => ledger.ask('verify', { host })));
  await ledger.close();

  const forged = heads.map((head) =>
    head.stream === 'b' ? { ...head, hash: '0'.repeat(64) } : head,
  );
  const input = JSON.stringify({ checkpoint: 1, time: new Date().toISOString(), heads: forged });
  const { stdout } = await cli.run('verify --json --against -', { input });
  expect(JSON.parse(stdout).faults).toMatchObject([{ kind: 'rewritten', stream: 'b' }]);
  expect((await cli.json('verify')).checked).toMatchObject({
    streams: 3,
    decisions: alone.reduce((sum, { checked }) => sum + checked.decisions, 0),
    views: 3,
  });
});
