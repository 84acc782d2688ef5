import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { decide, EVENT_TYPES, orThrow, readDomains, unregisteredHost } from '@domainset/domain';
import { eventsIn } from '@domainset/event-store';
import { randomCommands, timeOfCommand } from '../../libs/domain/src/testing/index.js';
import { toLines } from '../support/cli.js';
import { openLedger } from '../support/ledger.js';
import { verifyText } from './forgery.js';

const ROOT = resolve(__dirname, '../..');
const PAGE = readFileSync(resolve(ROOT, 'docs/stored-format.md'), 'utf8');

const block = (language: string) => PAGE.split(`\`\`\`${language}\n`)[1]!.split('```')[0]!;

it("recomputes every hash with the page's own lines", async () => {
  const ledger = await openLedger();
  const reason = 'naïve "€" \\ \n\u0001\u2028😀';
  for (const host of ['db1', 'db2']) {
    await ledger.run(
      randomCommands(3, { host, length: 25, mostDomains: 14 }).map((each) => ({ ...each, reason })),
    );
  }
  const wide = [2, 10].map((id) => ({ id, size: '1GiB' }));
  await ledger.run([
    { type: 'RegisterHost', host: 'db3', domains: wide },
    { type: 'AdmitTenant', host: 'db3', tenant: 'acme', reservations: { 2: '1M', 10: '1M' } },
  ]);
  const { heads } = await ledger.ask('checkpoint', {});
  let log = '';
  for (const { stream } of heads) {
    for await (const events of eventsIn(ledger.store, stream)) log += toLines(events);
  }
  const check = (input: string) =>
    spawnSync(process.execPath, ['--input-type=commonjs', '-e', block('js')], {
      cwd: ROOT,
      input,
      encoding: 'utf8',
    });
  expect(JSON.parse(check(log).stdout)).toEqual(heads.map(({ stream, hash }) => [stream, hash]));
  expect(check(log.replace('naïve', 'naive')).stderr).toContain('db1 breaks at revision 0');
});

it('shows an event that verifies', async () => {
  const verdict = await verifyText(JSON.stringify(JSON.parse(block('json'))));
  expect(verdict).toMatchObject({ intact: true, checked: { events: 1 } });
});

it('lists the fields of every event, and marks those that may be absent', () => {
  const samples = new Map<string, object[]>();
  const note = (name: string, value: object) =>
    samples
      .set(name, samples.get(name) ?? [])
      .get(name)!
      .push(JSON.parse(JSON.stringify(value)));
  const spec = { id: 0, size: '1GiB', distances: [10] };
  for (const domain of orThrow(readDomains([spec], 4096))) note('Domain', domain);
  for (let seed = 1; seed <= 30; seed++) {
    let state = unregisteredHost('db1');
    for (const [index, command] of randomCommands(seed, { isModern: seed > 12 }).entries()) {
      const decision = decide(state, command, seed > 12 ? { time: timeOfCommand(index) } : {});
      state = decision.state;
      for (const { type, data } of decision.events) {
        note(type, data);
        if ('domains' in data) for (const domain of data.domains) note('Domain', domain);
        if ('moves' in data) for (const move of data.moves) note('Move', move);
        if ('layout' in data) note('Layout', data.layout);
        if ('layout' in data) for (const phase of data.layout.phases) note('Phase', phase);
      }
    }
  }
  const documented = (name: string): string[] =>
    new RegExp(`^\\| \`?${name}\`? +\\|([^|]*)`, 'm')
      .exec(PAGE)![1]!
      .match(/[\w`?]+/g)
      ?.flatMap((word) => (word.startsWith('`') ? word.replaceAll('`', '') : documented(word))) ??
    [];

  expect([...samples.keys()]).toEqual(expect.arrayContaining([...EVENT_TYPES]));
  for (const [name, values] of samples) {
    const keys = [...new Set(values.flatMap(Object.keys))];
    const fields = keys.map((key) => (values.every((value) => key in value) ? key : `${key}?`));
    expect([name, documented(name).sort()]).toEqual([name, fields.sort()]);
  }
});
