import { allocateAndWait } from '@domainset/client';
import { RefusalError } from '@domainset/domain';
import { type Ledger, openLedger } from '../support/ledger.js';
import { alloc, free, hostWith } from './support.js';

const job = alloc(50, { allocation: 'job', requestId: 'r1' });
const name = { host: 'db1', tenant: 'acme', allocation: 'job' };
const rivals = [
  ['grant', alloc(1, { allocation: 'job' })],
  ['queued request', alloc(60, { allocation: 'job', wait: true })],
] as const;

let ledger: Ledger;

beforeEach(async () => {
  ledger = await openLedger();
  await ledger.run([...hostWith(100), alloc(90, { allocation: 'big' })]);
});

/** The ledger, with commands of others that get in just before the first Free. */
function racedBy(...commands: object[]) {
  const execute: Ledger['execute'] = async (command) => {
    if (command.type === 'Free') await ledger.run(commands.splice(0));
    return ledger.execute(command);
  };
  return { ...ledger, execute };
}

describe.each(rivals)("another's %s of the same name", (_, rival) => {
  it.each([0, 1])('is neither reported nor freed by a repeat that waits %d s', async (seconds) => {
    const first = await allocateAndWait(ledger, job, { timeoutSeconds: 0 });
    expect(first).toMatchObject({ code: 'EAGAIN' });
    const { revision } = await ledger.execute(rival);
    const again = await allocateAndWait(ledger, job, { timeoutSeconds: seconds });
    expect(again).toMatchObject({ code: seconds ? 'ENOENT' : 'EAGAIN' });
    expect(await ledger.ask('host', { host: 'db1' })).toMatchObject({ revision });
  });

  it('survives a withdrawal that it gets in just before', async () => {
    await allocateAndWait(racedBy(free('job'), rival), job, { timeoutSeconds: 0 });
    expect(await ledger.ask('allocation', name)).toMatchObject({ pages: parseInt(rival.size) });
  });
});

it('gives a repeat the grant that its request got meanwhile', async () => {
  await ledger.run([{ ...job, wait: true }, free('big')]);
  expect(await allocateAndWait(ledger, job)).toMatchObject({ placement: { 0: 50 } });
});

it('frees a grant that comes just before the withdrawal', async () => {
  const answer = await allocateAndWait(racedBy(free('big')), job, { timeoutSeconds: 0 });
  expect(answer).toMatchObject({ code: 'EAGAIN' });
  expect(await ledger.ask('occupancy', {})).toEqual([]);
});

it('withdraws a request whose wait fails', async () => {
  const ask = () => Promise.reject(new RefusalError('EAGAIN', 'Too many streams.'));
  await expect(allocateAndWait({ ...ledger, ask }, job)).rejects.toThrow('Too many streams.');
  expect(await ledger.ask('queue', {})).toEqual({ items: [] });
});
