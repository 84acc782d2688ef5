import { DEFAULT_PAGE_SIZE, exactBytes, LIMITS, quote } from '@domainset/domain';
import { isPrompt } from '../files/paste.js';
import { fail } from '../files/refusals.js';
import { cpusOf, failAt, type Row, toRows, unwrapped } from './rows.js';
import {
  checkPageSize,
  type DistanceTable,
  type Findings,
  isCutLocalDistance,
  mapDomains,
  numbersIn,
} from './topology.js';

const PASTE_ALL =
  'Give the whole output of `sysctl vm.ndomains vm.phys_segs vm.phys_locality`, then of `cpuset -g -d N` for each domain.';
const SEGMENTS_IN_DOUBT =
  'Nothing follows vm.phys_segs, so a lost segment would not show. Check the sizes, or put vm.ndomains last.';
const ENTRY = /^((?:vm|hw)\.[\w.]+|domain \d+ mask) ?[:=]/;
const SEGMENT_LINE = /^(?:segment \d+|start|end|domain|free list):/;
const ADDRESS = '(0x[\\da-f]{1,16}|0)';

/** A sysctl or a cpuset line, with the rows up to the next one. */
interface Entry {
  readonly head: Row;
  readonly body: Row[];
}

export function readFreeBsd(lines: readonly string[]): Findings {
  const entries = toEntries(toRows(lines));
  const need = (name: string): Entry =>
    entries.get(name) ?? fail(`"${name}" is missing, so the output is cut off. ${PASTE_ALL}`);

  const countEntry = need('vm.ndomains');
  const count = integerOf(countEntry);
  if (count < 1 || count > LIMITS.domainId + 1) {
    failAt(countEntry.head, `vm.ndomains must be from 1 to ${LIMITS.domainId + 1}.`);
  }
  const ids = Array.from({ length: count }, (_, id) => id);
  const segments = need('vm.phys_segs');
  const sizes = sumSegments(segments, count);
  const locality = entries.get('vm.phys_locality');
  const distances = locality && readLocality(locality, ids);
  const pageEntry = entries.get('hw.pagesize');
  const pageSize = pageEntry && checkPageSize(integerOf(pageEntry), pageEntry.head.line);

  const listsCpus = ids.some((id) => entries.has(`domain ${id} mask`));
  const domains = mapDomains(ids, (id) => {
    const freeMin = entries.get(`vm.domain.${id}.stats.free_min`);
    const minFree = freeMin && exactBytes(integerOf(freeMin) * (pageSize ?? DEFAULT_PAGE_SIZE));
    const cpus = listsCpus ? readMask(need(`domain ${id} mask`)) : [];
    return { id, size: exactBytes(sizes[id] ?? 0n), cpus, minFree };
  });

  // Segments and CPU lists state no length, so only what follows them shows that they are whole.
  const last = [...entries.values()].at(-1);
  const isInDoubt = last === segments && !endsVisibly(segments);
  if (isInDoubt && (sizes.includes(0n) || !endsWithWholeSegment(segments))) {
    failAt(segments.head, `vm.phys_segs seems to be cut off. ${PASTE_ALL}`);
  }
  if (last?.body.length === 0 && lines.at(-1)?.trim() !== '') {
    const isWhole = last.head.text.startsWith('domain')
      ? areEvenlySplit(domains.map(({ cpus }) => cpus))
      : last === countEntry || last === pageEntry;
    if (!isWhole)
      failAt(last.head, 'this line may be cut off. If it is whole, end it with a line break.');
  }
  return { domains, distances, pageSize, warnings: isInDoubt ? [SEGMENTS_IN_DOUBT] : [] };
}

/** A prompt, or a sysctl that is not read here, shows that no segment is missing. */
function endsVisibly({ body }: Entry): boolean {
  const next = body[body.findLastIndex(({ text }) => SEGMENT_LINE.test(text)) + 1]?.text ?? '';
  return isPrompt(next) || /^#(?: |$)|^[a-z]+\.[\w.%]+ ?[:=]/.test(next);
}

function endsWithWholeSegment({ body }: Entry): boolean {
  const last = body.findLast(({ text }) => SEGMENT_LINE.test(text) || /^seg/.test(text));
  return last?.text.startsWith('free list') === true;
}

function toEntries(rows: readonly Row[]): Map<string, Entry> {
  const entries = new Map<string, Entry>();
  let current: Entry | undefined;
  for (const row of rows) {
    const name = ENTRY.exec(row.text)?.[1];
    if (name === undefined) {
      current?.body.push(row);
      continue;
    }
    if (entries.has(name)) failAt(row, `${quote(name)} is given twice. Give one output at a time.`);
    current = { head: row, body: [] };
    entries.set(name, current);
  }
  return entries;
}

function readMask({ head }: Entry): number[] {
  if (unwrapped(head).endsWith(',')) failAt(head, `the CPU list is cut off. ${PASTE_ALL}`);
  return cpusOf(head);
}

function integerOf({ head }: Entry): number {
  const digits = /[:=] ?(\d{1,15})$/.exec(head.text)?.[1];
  return Number(digits ?? failAt(head, `${quote(head.text)} has no number. ${PASTE_ALL}`));
}

/** A domain's capacity is the sum of its segments, whose ends are exclusive. */
function sumSegments({ head, body }: Entry, domainCount: number): bigint[] {
  const rows = body.filter(({ text }) => SEGMENT_LINE.test(text) && !text.startsWith('free'));
  const read = (index: number, pattern: string): string => {
    const row = rows[index];
    const value = row && new RegExp(`^${pattern}$`).exec(row.text)?.[1];
    const place = row ?? rows.at(-1) ?? head;
    return value ?? failAt(place, `segment ${index >> 2} is cut off or damaged. ${PASTE_ALL}`);
  };
  const sizes = Array.from({ length: domainCount }, () => 0n);
  for (let at = 0; at < Math.max(rows.length, 1); at += 4) {
    const number = Number(read(at, 'segment (\\d{1,9}):'));
    const start = BigInt(read(at + 1, `start: ?${ADDRESS}`));
    const end = BigInt(read(at + 2, `end: ?${ADDRESS}`));
    const domain = Number(read(at + 3, 'domain: ?(\\d{1,9})'));
    const row = rows[at] ?? head;
    if (number !== at / 4) failAt(row, `segment ${at / 4} is missing. ${PASTE_ALL}`);
    if (end < start) failAt(row, `segment ${number} ends before it starts. ${PASTE_ALL}`);
    const size =
      sizes[domain] ??
      failAt(row, `segment ${number} is in domain ${domain}, but vm.ndomains is ${domainCount}.`);
    sizes[domain] = size + end - start;
  }
  return sizes;
}

function readLocality({ head, body }: Entry, ids: readonly number[]): DistanceTable | undefined {
  const rows = ids.map((id) => {
    const row = body[id] ?? head;
    const [label, ...values] = numbersIn(unwrapped(row).replace(':', ' '));
    if (label === id && values.length === ids.length && !isCutLocalDistance(values[id]))
      return values;
    return failAt(row, `row ${id} of vm.phys_locality is cut off or missing. ${PASTE_ALL}`);
  });
  // The kernel prints -1 when the firmware gave it no table.
  return rows.flat().includes(-1) ? undefined : { ids, rows };
}

/** Several equally long lists that cover CPUs 0 to n are taken as whole: a cut would shorten one. */
function areEvenlySplit(lists: readonly (readonly number[])[]): boolean {
  const cpus = new Set(lists.flat());
  return (
    lists.length > 1 &&
    lists.every(({ length }) => length * lists.length === cpus.size) &&
    [...cpus].every((cpu) => cpu < cpus.size)
  );
}
