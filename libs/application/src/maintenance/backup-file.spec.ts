import { Readable } from 'node:stream';
import { NO_HASH, seal } from '@domainset/event-store';
import { backupLine, type BackupRecord, readBackup } from './backup-file.js';

let previous = NO_HASH;
const RECORDS = [1, 3, undefined, undefined].map((span, revision) => {
  const envelope = { id: `id-${revision}`, host: 'db1', revision, version: 1, span };
  const said = { time: '2026-03-01T00:00:00.000Z', actor: 'oncall', reason: 'naïve\n"x"\u2028' };
  const record = seal({ ...envelope, ...said, type: 'Any', data: { 10: 1, 2: 2 } }, previous);
  previous = record.hash;
  return record;
});
const LINES = RECORDS.map(backupLine);
const FILE = LINES.join('');

async function read(content: string | Buffer, into: BackupRecord[] = []) {
  for await (const page of readBackup(Readable.from([Buffer.from(content)]))) into.push(...page);
  return into;
}

const reversed = (line: string) =>
  JSON.stringify(Object.fromEntries(Object.entries(JSON.parse(line)).reverse()));

it.each([
  ['as written', FILE],
  ['with CRLF and a BOM', `\uFEFF${FILE.replaceAll('\n', '\r\n')}`],
  ['in UTF-16', Buffer.from(`\uFEFF${FILE}`, 'utf16le')],
  ['with blank lines and indents', `\n${LINES.join(' \n  ')}\n`],
  ['with reordered keys and no last line end', LINES.map(reversed).join('\n')],
])('reads a file %s', async (_, content) => {
  expect(await read(content)).toMatchObject(RECORDS);
});

it('numbers lines, and counts down each decision', async () => {
  const records = await read(`\n${FILE}`);
  expect(records.map(({ line }) => line)).toEqual([2, 3, 4, 5]);
  expect(records.map(({ toFollow }) => toFollow)).toEqual([0, 2, 1, 0]);
});

it.each([
  ['inside a line', FILE.slice(0, -9), /^line 4: the event is cut short/],
  ['inside a decision', LINES.slice(0, 3).join(''), /^line 3: .* after revision 2 of db1/],
])('refuses a file cut %s, after the records before the cut', async (_, content, message) => {
  const records: BackupRecord[] = [];
  await expect(read(content, records)).rejects.toThrow(message);
  expect(records).toHaveLength(3);
});

it.each([
  ['[]', 'not an event in JSON'],
  ['{"type":"Allocate","host":"db1"}', 'no valid "hash"'],
  [LINES[0]!.replace('"db1"', '"../x"'), 'no valid "host"'],
  [LINES[0]!.replace('"revision":0', '"revision":-1'), 'no valid "revision"'],
  [LINES[0]!.replace('"span":1', '"span":0'), 'no valid "span"'],
  [LINES[0]!.replace('"Any"', `"Any","x":${'['.repeat(1e5)}${']'.repeat(1e5)}`), 'too deeply'],
  ['SQLite format 3\0', 'not valid UTF-8 text. Use a whole'],
])('refuses what is not an event (%#)', async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});
