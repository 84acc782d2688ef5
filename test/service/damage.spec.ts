import { fieldsOf, QUERIES } from '@domainset/application';
import { Cli } from '../support/cli.js';
import { openLedger } from '../support/ledger.js';
import { admit, allocate, given, register } from './support.js';
import { QUERY_CASES } from './world.js';

let ledger;
let acme;

beforeAll(async () => {
  const writer = await openLedger();
  await given(writer, register('db1'), admit('db1', 'acme'), allocate('db1', 'acme', '1MiB'));
  await given(writer, register('web1'), admit('web1', 'acme'));
  await given(writer, register('secret1'), admit('secret1', 'globex'));
  for (const stream of ['web1', 'secret1']) {
    const { revision } = await writer.store.head(stream);
    const record = {
      stream,
      revision: revision + 1,
      id: stream,
      type: 'Junk',
      body: '{}',
      hash: 'bad',
    };
    await writer.store.append([record]);
  }
  ledger = await openLedger(writer.address);
  acme = ledger.as({ role: 'tenant', tenant: 'acme', actor: 'token:ci' });
});

it('tells each caller of the damaged hosts that it may know', async () => {
  const agent = ledger.as({ role: 'agent', host: 'db1', actor: 'token:agent' });
  expect(await ledger.ask('faults', {})).toMatchObject([{ host: 'secret1' }, { host: 'web1' }]);
  expect(await acme.ask('faults', {})).toMatchObject([{ host: 'web1' }]);
  expect(await agent.ask('faults', {})).toEqual([]);
});

it("refuses a tenant on another's damaged host as on any other", async () => {
  expect(await acme.execute(allocate('secret1', 'acme', '1MiB'))).toMatchObject({ code: 'EPERM' });
  expect(await acme.execute(allocate('web1', 'acme', '1MiB'))).toMatchObject({ code: 'EIO' });
  await expect(acme.ask('host', { host: 'secret1' })).rejects.toMatchObject({ code: 'EPERM' });
});

const acrossTheFleet = Object.entries(QUERY_CASES).filter(
  ([name, [roles]]) =>
    roles.includes('tenant') && name !== 'follow' && !fieldsOf(QUERIES[name]).get('host')?.required,
);

it.each(acrossTheFleet)("names no other's damaged host in %s", async (name, [, input]) => {
  const answer = await acme.ask(name, { ...input, host: undefined });
  expect(JSON.stringify(answer)).not.toMatch(/secret1|globex/);
});

it('fails a bill that leaves a damaged host out, and only warns of that in a list', async () => {
  const cli = new Cli({ DOMAINSET_STORE: ledger.address });
  const warned = expect.stringMatching(/warning: The log of secret1 is damaged/);
  expect(await cli.run('usage --csv')).toMatchObject({ status: 1, stderr: warned });
  expect(await cli.run('host list')).toMatchObject({ status: 0, stderr: warned });
  expect(await cli.run('usage db1 --csv')).toMatchObject({ status: 0, stderr: '' });
});
