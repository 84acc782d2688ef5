import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { decide, EVENT_TYPES, orThrow, readDomains, unregisteredHost } from '@domainset/domain';
import { eventsIn } from '@domainset/event-store';
import { randomCommands, timeOfCommand } from '../../libs/domain/src/testing/index.js';
import { Cli, parseLines, toLines } from '../support/cli.js';
import { openLedger } from '../support/ledger.js';
import { verifyText } from './forgery.js';

const ROOT = resolve(__dirname, '../..');
const PAGE = readFileSync(resolve(ROOT, 'docs/reference/stored-format.md'), 'utf8');

const block = (language: string) => PAGE.split(`\`\`\`${language}\n`)[1]!.split('```')[0]!;

const check = (input: string) =>
  spawnSync(process.execPath, ['--input-type=commonjs', '-e', block('js')], {
    cwd: ROOT,
    input,
    encoding: 'utf8',
  });

/** The fields in a table's row, with those of the parts that it names. */
const documented = (name: string): string[] =>
  new RegExp(`^\\| \`?${name}\`? +\\|([^|]*)`, 'm')
    .exec(PAGE)![1]!
    .match(/[\w`?]+/g)
    ?.flatMap((word) => (word.startsWith('`') ? word.replaceAll('`', '') : documented(word))) ?? [];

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
  expect([...samples.keys()]).toEqual(expect.arrayContaining([...EVENT_TYPES]));
  for (const [name, values] of samples) {
    const keys = [...new Set(values.flatMap(Object.keys))];
    const fields = keys.map((key) => (values.every((value) => key in value) ? key : `${key}?`));
    expect([name, documented(name).sort()]).toEqual([name, fields.sort()]);
  }
});

describe('the recording', () => {
  const isRecord = (line) => 'track' in line;
  const released = readFileSync(resolve(ROOT, 'test/formats/format-2/backup.jsonl'), 'utf8');
  let backup: string;
  let heads: string[][];

  beforeAll(async () => {
    const cli = new Cli();
    await cli.ok(['demo', '--into', cli.store]);
    backup = (await cli.run('backup -')).stdout;
    const { recordings } = JSON.parse((await cli.run('checkpoint')).stdout);
    heads = recordings.map(({ stream, hash }) => [stream, hash]);
  });

  it("is checked by the page's own lines", () => {
    expect(heads).toHaveLength(3);
    expect(JSON.parse(check(backup).stdout)).toEqual(expect.arrayContaining(heads));
    expect(check(released).status).toBe(0);
    const forged = backup.replace('"pid":2291', '"pid":2292');
    expect(check(forged).stderr).toContain('db3/incidents breaks');
  });

  it('passes that check when cut before a whole picture, and not when cut elsewhere', () => {
    const pictures = parseLines(backup).filter(({ track }) => track === 'pictures');
    const cut = pictures.findLastIndex(({ type }) => type === 'PictureTaken');
    expect(cut).toBeGreaterThan(0);
    expect(check(toLines(pictures.slice(cut))).status).toBe(0);
    expect(check(toLines(pictures.slice(cut + 1))).stderr).toContain('db3/pictures breaks');
    expect(check(toLines(pictures.toSpliced(1, 1))).stderr).toContain('db3/pictures breaks');
  });

  it('has only the fields that the page lists, and lacks the marked ones in an older store', () => {
    const section = PAGE.slice(PAGE.indexOf('\n## The recording'));
    const [common, pictures, incidents] = section.split('\n### ');
    const fieldsIn = (table = '') =>
      [...table.matchAll(/^\| (`[a-z][^|]*)/gm)].flatMap(([, cell]) =>
        cell!.replaceAll('`', '').trim().split(', '),
      );
    const expectFields = (value: object, fields: string[]) => {
      const names = fields.map((field) => field.replace(/[?†]/g, ''));
      expect(names).toEqual(expect.arrayContaining(Object.keys(value)));
      expect(Object.keys(value)).toEqual(
        expect.arrayContaining(fields.filter((field) => !/[?†]/.test(field))),
      );
    };
    const fieldsOf = (track) => [
      'hash',
      ...fieldsIn(common),
      ...fieldsIn({ pictures, incidents }[track]),
    ];

    const records = parseLines(backup).filter(isRecord);
    for (const type of ['PictureTaken', 'PictureChanged', 'IncidentRecorded', 'EvidenceKept']) {
      const record = records.find((each) => each.type === type);
      expectFields(
        record,
        fieldsOf(record.track).map((field) => field.replace('†', '')),
      );
      expectFields(record.data, documented(type));
    }
    const { picture } = records.find(({ type }) => type === 'PictureTaken').data;
    expectFields(picture, documented('Picture'));
    expectFields(picture.domains[0], documented('DomainUse'));
    expectFields(picture.workloads[0], documented('WorkloadUse'));

    const older = parseLines(released).filter(isRecord);
    expect(older).not.toEqual([]);
    for (const record of older) {
      expectFields(
        record,
        fieldsOf(record.track).filter((field) => !field.includes('†')),
      );
    }
  });
});
