import { POLICIES } from '@domainset/domain';
import { stringify } from 'safe-stable-stringify';
import { openLedger } from '../support/ledger.js';
import { freshStorePath } from '../support/kurrentdb/index.js';
import { alloc, free, hostWith } from './support.js';

jest.mock('safe-stable-stringify', () => ({
  stringify: jest.fn(jest.requireActual('safe-stable-stringify').stringify),
}));

it.each(POLICIES)('writes grants and frees under %s without sorting a key', async (policy) => {
  const ledger = await openLedger(freshStorePath());
  const domainset = policy === 'prefer' ? 'prefer:0' : policy;
  const object = { type: 'CreateObject', host: 'db1', tenant: 'acme', object: 'heap' } as const;
  await ledger.run([...hostWith(1000), { ...object, domainset }]);
  expect(stringify).toHaveBeenCalled();

  jest.mocked(stringify).mockClear();
  const answers = await ledger.run([
    alloc(8, { allocation: 'job', object: 'heap', wait: true, reason: 'why', requestId: 'r' }),
    free('job'),
  ]);
  await ledger.close();
  expect(answers).toMatchObject([{ status: 'granted' }, { freed: { 0: 8 } }]);
  expect(stringify).not.toHaveBeenCalled();
});
