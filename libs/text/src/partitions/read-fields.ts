import {
  type AmountsByPool,
  CHOICES,
  LIMITS,
  namePool,
  exactBytes,
  normaliseAmount,
  parseHugePageSize,
  parsePool,
  quote,
  type WorkloadRule,
} from '@domainset/domain';
import { fail } from '../files/refusals.js';
import { type Field, isMapping } from '../files/yaml-field.js';
import { parseSeconds } from '../time/seconds.js';
import { checkDomainId } from '../topology/topology.js';
import { type Overlay, readPoolCount } from './overlay.js';

const RULE_KEYS = ['match', 'size', 'domainset', 'hugePages', 'cells', 'choose', 'pinned'] as const;

export function isNone({ value }: Field): boolean {
  return typeof value === 'string' && value.toLowerCase() === 'none';
}

export function readChoice<Choice extends string>(
  field: Field,
  choices: readonly Choice[],
): Choice {
  const expected = `one of ${choices.join(', ')}`;
  const text = field.scalar(expected).toLowerCase();
  return choices.find((each) => each === text) ?? field.fail(`${quote(text)} is not ${expected}.`);
}

/** Only the host can say whether it is valid. */
export function readDomainsetText(field: Field): string {
  const expected = 'a domainset such as interleave:0-1, with no space after its colon';
  return field.scalar(expected) || field.fail(`expected ${expected}.`);
}

export function readPatience(field: Field): number | null {
  const expected = 'a duration such as 90s or 10m, up to ten years, or "none"';
  if (isNone(field)) return null;
  const seconds = parseSeconds(field.scalar(expected)) ?? Infinity;
  return seconds <= LIMITS.seconds ? seconds : field.fail(`expected ${expected}.`);
}

export function readAmounts(field: Field): AmountsByPool | undefined {
  if (isNone(field)) return undefined;
  const amounts: Record<string, string> = {};
  for (const [key, each] of field.entries('amounts by domain, such as {0: 16GiB}')) {
    if (!/^\d{1,15}(?:$|\/)/.test(key)) {
      each.fail(`${quote(key)} is not a domain id. Write amounts by domain, as in {0: 16GiB}.`);
    }
    checkDomainId(Number.parseInt(key, 10), each.line);
    const pool = each.check(parsePool(key));
    if (pool in amounts) each.fail(`${namePool(pool)} is given twice. Keep one.`);
    amounts[pool] = each.amount();
  }
  return amounts;
}

/** One amount for every domain, or amounts by domain. */
export function readReserves(field: Field): Overlay['systemReserve'] {
  if (!isMapping(field.value)) return [{ value: isNone(field) ? '0B' : field.amount() }];
  return Object.entries(readAmounts(field) ?? {}).map(([key, value]) => {
    if (key.includes('/')) field.fail(`only ordinary memory is left to the system, not ${key}.`);
    return { domain: Number(key), value };
  });
}

export function readPoolCounts(field: Field): Overlay['hugePages'] {
  return field
    .entries('counts by size, such as {2MiB: 1024} or {0/1GiB: 8}')
    .map(([key, each]) => each.check(readPoolCount(key, each.scalar('a count of huge pages'))));
}

export function ruleItems(field: Field): Field[] {
  const items = isNone(field) ? [] : field.items('a list of rules, each like "- match: vm:web-*"');
  if (items.length <= LIMITS.rulesPerHost) return items;
  return fail(`a host is limited to ${LIMITS.rulesPerHost} workload rules.`, field.line, 'E2BIG');
}

/** A pattern alone is a rule that sets nothing. */
export function readRule(item: Field): WorkloadRule {
  if (!isMapping(item.value)) return { match: readPattern(item) };
  const { match, size, domainset, hugePages, cells, choose, pinned } = item.fields(RULE_KEYS);
  return {
    match: readPattern(match ?? item.fail('this rule has no "match". Add one, such as vm:web-*.')),
    size: size?.check(normaliseAmount(size.amount())),
    domainset: domainset && readDomainsetText(domainset),
    hugePages:
      hugePages &&
      exactBytes(hugePages.check(parseHugePageSize(hugePages.scalar('a page size such as 2MiB')))),
    cells: cells && readCells(cells),
    choose: choose && readChoice(choose, CHOICES),
    pinned: (pinned && readChoice(pinned, ['true', 'false']) === 'true') || undefined,
  };
}

/** It is users' text, so not even spaces are trimmed. */
function readPattern(field: Field): string {
  const { value } = field;
  if (typeof value === 'string' && value !== '' && value.length <= LIMITS.workloadLength)
    return value;
  return field.fail(
    `expected a workload such as vm:web-*, of at most ${LIMITS.workloadLength} characters.`,
  );
}

function readCells(field: Field): number {
  const expected = `a count of cells from 1 to ${LIMITS.domainId + 1}`;
  const count = field.integer(expected);
  return count >= 1 && count <= LIMITS.domainId + 1 ? count : field.fail(`expected ${expected}.`);
}
