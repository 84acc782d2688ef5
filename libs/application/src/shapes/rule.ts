import {
  ArrayMinSize,
  IsArray,
  IsBoolean,
  IsIn,
  IsInt,
  IsString,
  Matches,
  Max,
  MaxLength,
  Min,
  MinLength,
  ValidateNested,
  type ValidationOptions,
} from 'class-validator';
import {
  didYouMean,
  isRefusal,
  NAME_PATTERN,
  NAME_RULE,
  normaliseAmount,
  quote,
  type Refusal,
  refuse,
} from '@domainset/domain';
import { expected, isRecord } from './expected.js';
import {
  givenTwice,
  type JsonSchema,
  normalised,
  orElse,
  type Part,
  partOf,
  plain,
  type Rule,
  Unreadable,
} from './shape.js';

const expecting = (what: string): ValidationOptions => orElse((value) => expected(what, value));

/** For a value with a grammar of its own, whose parser gives the normal form or the refusal. */
export function parsedBy<Value>(
  schema: JsonSchema,
  parse: (given: unknown) => Value | Refusal,
): Rule<Value> {
  const normalise = (given: unknown): unknown => {
    const value = parse(given);
    return isRefusal(value) ? new Unreadable(value) : value;
  };
  return { schema, normalise };
}

export const NAME: Rule<string> = {
  schema: { type: 'string', pattern: NAME_PATTERN },
  checks: [
    IsString(expecting('a name in quotes')),
    Matches(
      new RegExp(NAME_PATTERN),
      orElse((name) => refuse('EINVAL', `${quote(name)} cannot be used: ${NAME_RULE}.`)),
    ),
  ],
};

export const AMOUNT = parsedBy({ type: 'string', example: '4GiB' }, (given) =>
  typeof given === 'string' || typeof given === 'number'
    ? normaliseAmount(String(given))
    : expected('an amount such as "4GiB"', given),
);

export const FLAG: Rule<boolean> = {
  schema: { type: 'boolean' },
  checks: [IsBoolean(expecting('true or false'))],
  normalise: (given) => (given === 'true' || given === 'false' ? given === 'true' : given),
};

export function text(longest: number, shortest = 0): Rule<string> {
  const tooLong = ({ length }: string): Refusal =>
    refuse('E2BIG', `it has ${length} characters. Shorten it to ${longest}.`);
  // Such a string has no UTF-8 form, so no other tool could recompute its event's hash.
  const halved = refuse('EINVAL', 'it holds half of a Unicode character. Remove or complete it.');
  return {
    schema: { type: 'string', minLength: shortest, maxLength: longest },
    checks: [MinLength(shortest, expecting('some text')), MaxLength(longest, orElse(tooLong))],
    normalise: (given) =>
      typeof given === 'string' && /\p{Surrogate}/u.test(given) ? new Unreadable(halved) : given,
  };
}

export function integer(least: number, most = Number.MAX_SAFE_INTEGER): Rule<number> {
  const range = most === Number.MAX_SAFE_INTEGER ? `${least} up` : `${least} to ${most}`;
  const otherwise = expecting(`a whole number from ${range}`);
  return {
    schema: { type: 'integer', minimum: least, maximum: most },
    checks: [IsInt(otherwise), Min(least, otherwise), Max(most, otherwise)],
    // Adding 0 makes -0, which JSON cannot hold, into 0.
    normalise: (given) =>
      typeof given === 'number' || (typeof given === 'string' && /^-?\d+$/.test(given))
        ? Number(given) + 0
        : given,
  };
}

/** One of some words, in any letter case. */
export function oneOf<Word extends string>(words: readonly Word[]): Rule<Word> {
  const byLowerCase = new Map(words.map((word) => [word.toLowerCase(), word]));
  const unknown = (given: unknown): Refusal => {
    const hint = typeof given === 'string' && didYouMean(given, words);
    return hint
      ? refuse('EINVAL', `${quote(given)} is not known.${hint}`)
      : expected(`one of ${words.join(', ')}`, given);
  };
  return {
    schema: { type: 'string', enum: words },
    checks: [IsIn(words, orElse(unknown))],
    normalise: (given) =>
      typeof given === 'string' ? (byLowerCase.get(given.toLowerCase()) ?? given) : given,
  };
}

export function listOf<Item>(item: Rule<Item>, least: number, most: number): Rule<Item[]> {
  const Item = partOf(item);
  const tooShort = orElse(() => refuse('EINVAL', `the list needs ${least} or more items.`));
  return {
    schema: { type: 'array', items: item.schema, minItems: least, maxItems: most },
    checks: [IsArray(expecting('a list')), ArrayMinSize(least, tooShort), ValidateNested()],
    normalise: (given) => {
      if (!Array.isArray(given)) return given;
      if (given.length > most) return tooMany(given.length, most);
      return Array.from(given, (each, at) => new Item(`item ${at + 1}`, normalised(item, each)));
    },
    toPlain: (parts) => (parts as Part[]).map(({ value }) => plain(item, value)),
  };
}

export function mapOf<Value>(
  key: Rule<string | number>,
  value: Rule<Value>,
  most: number,
): Rule<Record<string, Value>> {
  const Entry = partOf(value, key);
  return {
    schema: { type: 'object', additionalProperties: value.schema, maxProperties: most },
    checks: [ValidateNested()],
    normalise: (given) => {
      if (!isRecord(given))
        return new Unreadable(expected('an object, such as {"0": "8GiB"}', given));
      const names = Object.keys(given);
      if (names.length > most) return tooMany(names.length, most);
      const entries = new Map<unknown, Part>();
      for (const name of names) {
        const normal = normalised(key, name);
        if (entries.has(normal)) return new Unreadable(givenTwice(normal));
        entries.set(normal, new Entry(name, normalised(value, given[name]), normal));
      }
      return [...entries.values()];
    },
    toPlain: (parts) =>
      Object.fromEntries(
        (parts as Part[]).map((part) => [String(part.key), plain(value, part.value)]),
      ),
  };
}

export function orNull<Value>(rule: Rule<Value>): Rule<Value | null> {
  return {
    ...rule,
    schema: { ...rule.schema, type: [rule.schema['type'], 'null'] },
    takesNull: true,
  };
}

function tooMany(count: number, most: number): Unreadable {
  const message = `it has ${count} items, and the limit is ${most}. Send fewer at a time.`;
  return new Unreadable(refuse('E2BIG', message));
}
