import {
  type Amount,
  DEFAULT_PAGE_SIZE,
  exactBytes,
  isDeviceName,
  isShare,
  LIMITS,
  parseHugePageSize,
  parseIdList,
  parsePoolCount,
  quote,
  toPages,
} from '@domainset/domain';
import { occursOver } from '../files/count.js';
import { withoutPrompts } from '../files/paste.js';
import { fail, orFail } from '../files/refusals.js';
import { readYaml, type YamlDocument } from '../files/yaml-document.js';
import { Field, isMapping } from '../files/yaml-field.js';
import {
  checkDomainId,
  checkPageSize,
  type DistanceTable,
  type Findings,
  type FoundDomain,
  type FoundPool,
  isDistance,
  mapDomains,
} from './topology.js';

const LONGEST_HANDWRITTEN = 256 * 1024;
const MAX_BRACKETS = 250_000;
const HOST_KEYS = [
  'pageSize',
  'domains',
  'fallback',
  'type',
  'host',
  'reason',
  'requestId',
] as const;
const DOMAIN_KEYS = [
  'id',
  'size',
  'cpus',
  'minFree',
  'distances',
  'hugePages',
  'systemReserve',
  'devices',
] as const;
const ANY_KEY = /^/;

export const DOMAIN_LIST = 'a list of domains, each like "- {id: 0, size: 64GiB}"';

interface OwnDomain extends FoundDomain {
  readonly distances?: readonly number[];
}

export function readOwnFormat(lines: readonly string[]): Findings {
  const document = readDocument(lines);
  const root: Field = new Field(document, document.value, []);
  // `host show --json` says more than a topology does, and may say more still in a later release.
  const isFromHostShow = isMapping(root.value) && 'revision' in root.value;
  const host = Array.isArray(root.value)
    ? { domains: root }
    : root.fields(HOST_KEYS, isFromHostShow ? ANY_KEY : undefined);
  const pageSize = host.pageSize && readPageSize(host.pageSize);
  const items = host.domains?.items(DOMAIN_LIST) ?? [];
  if (items.length === 0) root.fail('there are no domains. List at least one under "domains".');
  const domains = mapDomains(items, (item) => readDomain(item, pageSize ?? DEFAULT_PAGE_SIZE));
  const fallback = host.fallback && readFallback(host.fallback);
  return { domains, pageSize, fallback, distances: toTable(domains) };
}

function readFallback(field: Field): Findings['fallback'] {
  const expected = 'round-robin or nearest';
  const text = field.scalar(expected).toLowerCase();
  return text === 'round-robin' || text === 'nearest' ? text : field.fail(`expected ${expected}.`);
}

function readDocument(lines: readonly string[]): YamlDocument {
  const text = withoutPrompts(lines.map((line) => (/^\s*\/\//.test(line) ? '' : line))).join('\n');
  if (text.length <= LONGEST_HANDWRITTEN) return readYaml(text);
  if (occursOver(text, /[[{]/g, MAX_BRACKETS)) {
    const limit = `${MAX_BRACKETS} lists and mappings`;
    fail(`a topology is limited to ${limit}. Is this the right file?`, undefined, 'E2BIG');
  }
  // Only programs write this much, and they write JSON, which is read fast without line numbers.
  try {
    return { value: JSON.parse(text), lineOf: () => undefined };
  } catch {
    return readYaml(text);
  }
}

export function readPageSize(field: Field): number {
  const text = field.scalar('a page size such as 4096 or 2MiB');
  const bytes = /^\d+$/.test(text) ? Number(text) : field.check(parseHugePageSize(text));
  return checkPageSize(bytes, field.line);
}

/** Without a page size, a bare count of pages stays a count. */
export function readDomain(item: Field, pageSize: number | undefined): OwnDomain {
  const isFromHostShow = isMapping(item.value) && 'pages' in item.value && 'used' in item.value;
  const fields = item.fields([...DOMAIN_KEYS, 'pages'], isFromHostShow ? ANY_KEY : undefined);
  const idField = fields.id ?? item.fail('this domain has no "id". Add one, such as "id: 0".');
  const id = checkDomainId(idField.integer('a domain id'), idField.line);
  if (fields.size && fields.pages && !isFromHostShow)
    item.fail('give "size" or "pages", not both.');
  const sizeField =
    fields.pages ??
    fields.size ??
    item.fail(`domain ${id} has no "size". Add one, such as "size: 64GiB".`);

  const amountOf = (field: Field, mayBeShare = true): Amount => {
    if (fields.pages && typeof field.value === 'number') {
      const pages = field.integer('a count of pages');
      return pageSize ? exactBytes(BigInt(pages) * BigInt(pageSize)) : `${pages}pages`;
    }
    const amount = field.amount();
    if (!mayBeShare || !isShare(amount))
      field.check(toPages(amount, pageSize ?? DEFAULT_PAGE_SIZE));
    return amount;
  };
  const hasMinFree = !(isFromHostShow && fields.minFree?.value === 0);
  return {
    id,
    size: amountOf(sizeField, false),
    cpus: fields.cpus ? readCpus(fields.cpus) : [],
    minFree: hasMinFree && fields.minFree ? amountOf(fields.minFree) : undefined,
    distances: fields.distances?.items('a list such as [10, 21]').map(readDistance),
    hugePages: fields.hugePages && readPools(fields.hugePages),
    systemReserve: fields.systemReserve?.value ? amountOf(fields.systemReserve) : undefined,
    devices: fields.devices?.items('a list such as [eth0]').map(readDevice),
    line: item.line,
  };
}

/** Counts by size, or the list that `host show --json` prints. */
function readPools(field: Field): FoundPool[] {
  const expected = 'counts by size, such as {2MiB: 1024}';
  const pools = Array.isArray(field.value)
    ? field.items(expected).map((item) => {
        const { size = item, count = item } = item.fields(['size', 'count'], ANY_KEY);
        return { size: readPageSize(size), count };
      })
    : field.entries(expected).map(([size, count]) => ({
        size: count.check(parseHugePageSize(size)),
        count,
      }));
  if (new Set(pools.map(({ size }) => size)).size < pools.length) {
    field.fail('a size of huge pages is given twice. Keep one.');
  }
  return pools.map(({ size, count }) => ({
    size,
    count: count.check(parsePoolCount(count.scalar('a count of huge pages'), size)),
  }));
}

function readDevice(field: Field): string {
  const name = field.scalar("a device's name");
  return isDeviceName(name) ? name : field.fail(`${quote(name)} is not a device, such as eth0.`);
}

function readCpus(field: Field): number[] {
  const expected = 'CPUs such as 0-3,8';
  const parts = Array.isArray(field.value) ? field.items(expected) : [field];
  const list = parts.map((part) => part.scalar(expected)).join(',');
  return orFail(parseIdList(list, LIMITS.cpuId), field.line);
}

function readDistance(field: Field): number {
  const distance = field.integer('a distance');
  return isDistance(distance) ? distance : field.fail(`a distance is at most ${LIMITS.distance}.`);
}

function toTable(domains: readonly OwnDomain[]): DistanceTable | undefined {
  if (domains.every(({ distances = [] }) => distances.length === 0)) return undefined;
  const ascending = domains.toSorted((a, b) => a.id - b.id);
  const rows = ascending.map(({ id, distances = [], line }) => {
    if (distances.length === domains.length) return distances;
    const remedy = 'Give one for each domain in ascending order of id, or none anywhere.';
    return fail(
      `domain ${id} has ${distances.length} of ${domains.length} distances. ${remedy}`,
      line,
    );
  });
  return { ids: ascending.map(({ id }) => id), rows };
}
