// Compiled against the installed package's own types, then run.
import assert from 'node:assert/strict';
import {
  type Command,
  createClient,
  decide,
  DOMAINSET,
  openDomainset,
  type Service,
  unregisteredHost,
} from 'domainset';

const register: Command = { type: 'RegisterHost', host: 'db1', domains: [{ id: 0, size: '1GiB' }] };
assert.deepEqual(decide(unregisteredHost('db1'), register).result, { ok: true, revision: 0 });
assert.equal(DOMAINSET.FIXED(0), DOMAINSET.RR([0]));

const ledger = await openDomainset({ store: 'library.db' });
await ledger.execute(register);
await ledger.execute({ type: 'AdmitTenant', host: 'db1', tenant: 'acme' });
await ledger.execute({ type: 'Allocate', host: 'db1', tenant: 'acme', size: '2MiB' });
const rows = await ledger.ask('occupancy', { at: 'now' });
assert.deepEqual(
  rows.map(({ pages }): number => pages),
  [512],
);
// @ts-expect-error The types must know that this query needs a host.
await assert.rejects(ledger.ask('host', {}), { code: 'EINVAL' });
await ledger.close();

const client: Service = createClient({ url: 'http://127.0.0.1:7420', token: 'never sent' });
assert.equal(typeof client.ask, 'function');
