import { Cache, Histories } from '@domainset/projections';
import { openLedger, START } from '../support/ledger.js';

const heads = ['db1', 'db2'].map((host) => ({ host, revision: 0 }));

async function twoHosts() {
  const { application, run } = await openLedger();
  await run(
    heads.map(({ host }) => ({ type: 'RegisterHost', host, domains: [{ id: 0, size: '1GiB' }] })),
  );
  return { ledgers: application.get(Histories), cache: application.get(Cache) };
}

/** Ends only once the event loop has had a turn, in which `meanwhile` runs. */
function* untilTurn(meanwhile: () => void) {
  const turn = { came: false };
  setImmediate(() => {
    meanwhile();
    turn.came = true;
  });
  while (!turn.came) yield;
}

describe('a long read of ledgers', () => {
  it.each([
    ['lets other work run, and goes on where it was', false, 1],
    ['starts again if the cache is emptied meanwhile', true, 2],
  ])('%s', async (_, empties, expectedStarts) => {
    const { ledgers, cache } = await twoHosts();
    let starts = 0;
    const revisions = await ledgers.readInSlices(heads, function* (each) {
      if (++starts === 1) yield* untilTurn(() => empties && cache.clear());
      return each.map((ledger) => ledger.revisionAt(START));
    });
    expect([revisions, starts]).toEqual([[0, 0], expectedStarts]);
  });

  it('stops when the caller gives up', async () => {
    const { ledgers } = await twoHosts();
    const caller = new AbortController();
    const reader = () => untilTurn(() => caller.abort(new Error('gone')));
    await expect(ledgers.readInSlices(heads, reader, caller)).rejects.toThrow('gone');
  });
});
