import {
  type Amount,
  formatIdList,
  isRefusal,
  LIMITS,
  normaliseAmount,
  parseIdList,
  quote,
} from '@domainset/domain';
import { fail, orFail } from '../files/refusals.js';
import { cpusOf, failAt, type Row, toRows, unwrapped } from './rows.js';
import {
  type DistanceTable,
  type Findings,
  type FoundDomain,
  isCutLocalDistance,
  mapDomains,
  numbersIn,
} from './topology.js';

const HEADER = /\bavailable: ?(\d+) nodes?\b(?: ?\(([\d ,-]*)\))?/;
const FIELD = /^node (\d{1,9}) (cpus|size|free) ?:/;
const DISTANCES = 'node distances:';
const NO_DISTANCES = 'no distance information available';
const DISTANCE_ROW = /^\d+ ?:(?: \d+|$)/;
const FLATTENED = /[\d)bB] (?:node (?:\d+ (?:cpus|size|free)|distances):|\d+: \d)/i;
const LOST_BREAK = / (?=node |no distance |(?<!node )\d+:)/i;
const REMARK = /(?:^|\s)(?:#|<[-=]|←).*/;
const PASTE_ALL = 'Give the whole output of `numactl -H`.';

export function readNumactl(lines: readonly string[]): Findings {
  const all = rowsOf(withoutAdditions(lines)).filter(({ text }) => !text.startsWith('libnuma:'));
  const header = findHeader(all);
  const ids = announcedIds(header);
  const rows = all.slice(all.indexOf(header) + 1);
  const end = rows.findLastIndex(({ text }) => FIELD.test(text)) + 1;
  const tail = rows.slice(end);
  const isFollowed = tail.some(({ text }) => text === DISTANCES || text.startsWith(NO_DISTANCES));
  const domains = readNodes(rows.slice(0, end), ids, isFollowed);
  const distances = readDistances(tail, ids);

  const warnings = distances ? [] : ['The output has no distances, so no domain counts as nearer.'];
  return { domains, distances, isLinux: true, warnings };
}

/** Chat and ticket systems flatten the output to one line, which is broken up again here. */
function rowsOf(lines: readonly string[]): Row[] {
  const parts = lines.flatMap((line, index) => {
    const spaced = line.replaceAll('\\n', ' ').replace(/\s+/g, ' ');
    const texts = FLATTENED.test(spaced) ? spaced.split(LOST_BREAK) : [line];
    return texts.map((text) => ({ text, line: index + 1 }));
  });
  const rows = toRows(parts.map(({ text }) => text));
  return rows.map((row) => ({ ...row, line: parts[row.line - 1]?.line ?? 0 }));
}

/** Drops the label that pdsh or `srun -l` puts before every line, HTML, and people's remarks. */
function withoutAdditions(lines: readonly string[]): string[] {
  const plain = lines.map((line) => line.replace(/<\/?(?:pre|code|br ?\/?)>|`/gi, '').trim());
  const header = plain.find((line) => HEADER.test(line.toLowerCase()) && !line.startsWith('#'));
  const label = header?.slice(0, header.search(/available:/i)).trim() ?? '';
  return plain.map((line) =>
    line.slice(line.startsWith(label) ? label.length : 0).replace(REMARK, ''),
  );
}

function findHeader(rows: readonly Row[]): Row {
  const [header, second] = rows.filter(({ text }) => HEADER.test(text));
  if (second) failAt(second, 'a second `numactl -H` output starts here. Give one at a time.');
  const stray = rows.find(({ text }) => FIELD.test(text) || text === DISTANCES);
  if (stray && stray.line < (header?.line ?? Infinity)) {
    failAt(stray, `the start is cut off: no "available:" line is above this one. ${PASTE_ALL}`);
  }
  return (
    header ??
    fail(
      'numactl found no NUMA support, so it gives no domains or sizes. Read the topology on that machine itself, where it counts as one domain, or write it as YAML.',
    )
  );
}

function announcedIds(header: Row): number[] {
  const [, count, list] = HEADER.exec(unwrapped(header)) ?? [];
  if (list === undefined) failAt(header, `the list of nodes is cut off. ${PASTE_ALL}`);
  const ids = orFail(parseIdList(list, LIMITS.domainId), header.line);
  if (ids.length !== Number(count)) {
    failAt(header, `the count of nodes does not match the list ${quote(list)}. ${PASTE_ALL}`);
  }
  return ids;
}

function readNodes(
  rows: readonly Row[],
  ids: readonly number[],
  isFollowed: boolean,
): FoundDomain[] {
  const fields = new Map<string, Row>();
  for (const row of rows) {
    const [, id, field] = FIELD.exec(row.text) ?? [];
    if (id === undefined || field === undefined) {
      failAt(row, `${quote(row.text)} does not belong among the nodes. ${PASTE_ALL}`);
    }
    const name = `node ${Number(id)} ${field}`;
    if (!ids.includes(Number(id))) {
      failAt(row, `node ${Number(id)} is not among the available nodes. ${PASTE_ALL}`);
    }
    if (fields.has(name)) failAt(row, `"${name}" is given twice. Give one output at a time.`);
    fields.set(name, row);
  }
  const need = (name: string): Row =>
    fields.get(name) ??
    fail(
      `the output is cut off: it announces nodes ${formatIdList(ids)} but has no "${name}" line. ${PASTE_ALL}`,
    );
  // Early versions print no CPUs at all.
  const listsCpus = ids.some((id) => fields.has(`node ${id} cpus`));
  const listsFree = ids.some((id) => fields.has(`node ${id} free`));
  return mapDomains(ids, (id) => {
    const cpus = listsCpus ? cpusOf(need(`node ${id} cpus`)) : [];
    const sizeRow = need(`node ${id} size`);
    const size = amountOf(sizeRow);
    // Free memory is not used, but parsing it is the only check that such an output is not cut off.
    if (listsFree && !isFollowed) amountOf(need(`node ${id} free`));
    return { id, size, cpus, line: sizeRow.line };
  });
}

function amountOf(row: Row): Amount {
  const colon = row.text.indexOf(':');
  const name = row.text.slice(0, colon);
  const value = row.text.slice(colon + 1).trim();
  if (value.includes('not available')) {
    failAt(row, `${name} is <not available>. Use \`lstopo --of xml\`, or write the sizes as YAML.`);
  }
  const amount = normaliseAmount(value);
  if (isRefusal(amount) || !/[kmgt]i?b$/.test(value)) {
    failAt(row, `${name} is ${quote(value)}, which is cut off or not like "1024 MB". ${PASTE_ALL}`);
  }
  return amount;
}

/** Whatever follows the table, such as the next prompt, is ignored. */
function readDistances(tail: readonly Row[], ids: readonly number[]): DistanceTable | undefined {
  const start = tail.findIndex(({ text }) => text === DISTANCES);
  const title = tail[start];
  if (!title) {
    const fragment = tail.find(({ text }) => DISTANCES.startsWith(text) || DISTANCE_ROW.test(text));
    return fragment && failAt(fragment, `the node distances are cut off. ${PASTE_ALL}`);
  }
  const cutOff = (row: Row): never =>
    failAt(row, `the node distances are cut off or damaged here. ${PASTE_ALL}`);
  const heading = tail[start + 1] ?? cutOff(title);
  const columns = numbersIn(unwrapped(heading).replace(/^node/, ''));
  if (columns.length < ids.length || columns.some(Number.isNaN)) cutOff(heading);
  const rows = columns.map((id, index) => {
    const row = tail[start + 2 + index] ?? cutOff(tail.at(-1) ?? heading);
    const [label, ...values] = numbersIn(unwrapped(row).replace(':', ' '));
    if (label !== id || values.length !== columns.length || values.some(Number.isNaN)) cutOff(row);
    if (index === columns.length - 1 && isCutLocalDistance(values[index])) cutOff(row);
    return values;
  });
  return { ids: columns, rows };
}
