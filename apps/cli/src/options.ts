import { type Command, InvalidArgumentError, Option } from '@commander-js/extra-typings';
import { type AmountsByPool, isRefusal, namePool, parsePool } from '@domainset/domain';
import { parseSeconds } from '@domainset/text';
import type { Session, WriteOptions } from './session.js';

export const DAY_SECONDS = 86_400;

export type Parent = Pick<Command, 'command'>;

export type Verbs = (program: Parent, session: Session) => void;

/** Commander wants options as a type literal, which an interface is not. */
export type Verb<Args extends unknown[], Options> = Command<Args, Pick<Options, keyof Options>>;

export function verb(
  parent: Parent,
  name: string,
  summary: string,
  examples: string[] = [],
): Command {
  const lines = examples.map((example) => `  domainset ${example}`);
  const command = parent.command(name).description(summary);
  if (lines.length > 0) command.addHelpText('after', `\nExamples:\n${lines.join('\n')}`);
  return command;
}

export function writeVerb(...given: Parameters<typeof verb>): Verb<[], WriteOptions> {
  return verb(...given)
    .optionsGroup('Options of every write:')
    .option('--reason <text>', 'why, for the audit trail')
    .option('--request-id <id>', 'makes a retry return the first result and write nothing')
    .option('--dry-run', 'decide, show the result, and write nothing')
    .optionsGroup('Options:');
}

export function tenantVerb(
  ...given: Parameters<typeof verb>
): Verb<[string, string], WriteOptions> {
  return writeVerb(...given)
    .argument('<host>')
    .argument('<tenant>');
}

export const atOption = (): Option<'--at <when>'> =>
  new Option('--at <when>', 'as of a time ("2 hours ago", ISO 8601) or one host\'s revision');
export const hostOption = (): Option<'--host <host>'> =>
  new Option('--host <host>', 'only this host');
export const tenantOption = (): Option<'--tenant <tenant>'> =>
  new Option('--tenant <tenant>', 'only this tenant');

export function wholeNumber(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number, such as 3.');
}

/** Collects `0=16GiB,1/1GiB=8GiB`, which may be repeated. `none` is the empty map. */
export function amountsByPool(text: string, earlier: AmountsByPool = {}): AmountsByPool {
  if (text.toLowerCase() === 'none') return {};
  const amounts: Record<string, string> = { ...earlier };
  for (const pair of text.split(/,(?=[^,=]*=)/)) {
    const [, key, amount] = /^(\s*\d[^=]*)=(.+)$/.exec(pair) ?? [];
    if (key === undefined || amount === undefined) {
      throw new InvalidArgumentError('Write DOMAIN=AMOUNT, such as 0=16GiB or 0/1GiB=4GiB.');
    }
    const pool = parsePool(key);
    if (isRefusal(pool)) throw new InvalidArgumentError(pool.message);
    if (pool in amounts) {
      throw new InvalidArgumentError(`An amount for ${namePool(pool)} is given twice. Keep one.`);
    }
    amounts[pool] = amount;
  }
  return amounts;
}

export function seconds(text: string): number {
  const count = parseSeconds(text);
  if (count === undefined) throw new InvalidArgumentError('Give a duration, such as 90s or 5m.');
  return count;
}

export function interval(text: string): number {
  const count = seconds(text);
  if (count >= 1 && count <= DAY_SECONDS) return count;
  throw new InvalidArgumentError('Give a duration from 1s to 1d.');
}
