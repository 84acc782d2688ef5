import { openLedger } from '../support/ledger.js';
import { admit, allocate, given, register, take } from './support.js';

const page = (host: string) => allocate(host, 'acme', '1pages');
const revisionsOf = (entries) => entries.map(({ event }) => event.revision);

/** Two hosts whose events alternate, each up to revision 6, and db1's cursors of both kinds. */
async function twoHosts() {
  const ledger = await openLedger();
  for (const host of ['db1', 'db2']) await given(ledger, register(host), admit(host, 'acme'));
  for (const host of ['db1', 'db2', 'db1', 'db2', 'db1', 'db2']) await given(ledger, page(host));
  const listed = (await ledger.ask('events', { host: 'db1' })).items;
  const streamed = await take(await ledger.ask('follow', { host: 'db1', after: 'start' }), 7);
  return { ledger, listed, streamed };
}

it("follows a host from its list's cursor, with no gap and no repeat", async () => {
  const { ledger, listed } = await twoHosts();
  const following = await ledger.ask('follow', { host: 'db1', after: listed[4].cursor });
  await given(ledger, page('db2'), page('db1'), page('db1'));
  expect(revisionsOf(await take(following, 4))).toEqual([5, 6, 7, 8]);
  await expect(ledger.ask('follow', { host: 'db1', after: '99' })).rejects.toThrow(
    'no revision 99',
  );
});

it("lists a host from its stream's cursor, either way", async () => {
  const { ledger, listed, streamed } = await twoHosts();
  for (const order of ['oldest', 'newest']) {
    const from = ({ cursor }) => ledger.ask('events', { host: 'db1', after: cursor, order });
    for (const at of [0, 4, 6]) expect(await from(streamed[at])).toEqual(await from(listed[at]));
  }
  for (const host of ['db1', undefined]) {
    const all = await ledger.ask('events', { host });
    expect(await ledger.ask('events', { host, after: 'start' })).toEqual(all);
  }
});
