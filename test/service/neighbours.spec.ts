import { openLedger } from '../support/ledger.js';
import { admit, register } from './support.js';

const own = { host: 'db1', tenant: 'acme' };

it("bounds a tenant's Transact more tightly than an operator's", async () => {
  const ledger = await openLedger();
  await ledger.run([register('db1'), admit('db1', 'acme')]);
  const tenant = ledger.as({ role: 'tenant', tenant: 'acme', actor: 'token:acme' });
  const threads = (prefix: string, length: number) => ({
    type: 'Transact',
    host: 'db1',
    steps: Array.from({ length }, (_, n) => ({ type: 'CreateThread', ...own, thread: prefix + n })),
  });
  expect(await tenant.execute(threads('a', 256))).toMatchObject({ ok: true });
  expect(await tenant.execute(threads('b', 257))).toMatchObject({ code: 'E2BIG' });
  expect(await ledger.execute(threads('b', 257))).toMatchObject({ ok: true });
});
