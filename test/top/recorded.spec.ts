import { recorded } from '../../apps/cli/src/verbs/top/recorded.js';
import type { Session } from '../../apps/cli/src/session.js';
import { Agent, holding, pictureOf } from '../recording/support.js';
import { Cli } from '../support/cli.js';
import { type Ledger, openLedger, START } from '../support/ledger.js';

const at = (seconds: number) => new Date(START + seconds * 1000).toISOString();
const holds = (gibibytes: number) => pictureOf(holding('unit:db.service', gibibytes * 1024));
const cli = new Cli({ DOMAINSET_THIS_HOST: 'db1' });
let ledger: Ledger;

beforeAll(async () => {
  ledger = await openLedger(cli.store);
  await ledger.run([{ type: 'RegisterHost', host: 'db1', domains: [{ id: 0, size: '256GiB' }] }]);
  const agent = new Agent(START);
  const entries = [...agent.watch(holds(10), 600), ...agent.watch(holds(20), 600)];
  agent.wait(3600);
  entries.push(...agent.watch(holds(30), 60));
  ledger.clock.now = agent.now;
  await ledger.record({ host: 'db1', entries });
});

afterAll(() => ledger.close());

it("shows a moment of this machine's recording, and a gap as a gap", async () => {
  const [moment, gap] = await Promise.all([
    cli.json(['top', '--at', at(700)]),
    cli.ok(['top', '--host', 'db1', '--at', at(3000)]),
  ]);
  expect(moment).toMatchObject({ host: 'db1', at: at(700), ...holds(20) });
  expect(gap).toMatch(/Nothing is recorded from .* to .*: no agent reported\.\n$/);
  expect(gap).not.toContain('db.service');
});

it('steps from change to change, stopping at a gap and at both ends', async () => {
  const session = { service: async () => ledger } as unknown as Session;
  const frames = recorded(session, 'db1', at(0));
  const press = async (keys: string) => {
    const seen = [];
    for (const key of keys.split(' ')) {
      const { gap, picture } = await frames.next([key]);
      seen.push(gap?.cause ?? picture!.workloads[0]!.bytes[0]! / 2 ** 30);
    }
    return seen;
  };
  expect(await press('right right right right')).toEqual([20, 'silent', 30, 30]);
  expect(await press('left left left left')).toEqual(['silent', 20, 10, 10]);
  expect(await press('end home pagedown pageup up')).toEqual([30, 10, 'silent', 10, 'unrecorded']);
});
