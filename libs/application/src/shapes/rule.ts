import {
  isBoolean,
  isIn,
  isInt,
  isString,
  matches,
  max,
  maxLength,
  min,
  minLength,
} from 'class-validator';
import {
  didYouMean,
  isRefusal,
  mapOrRefuse,
  NAME_PATTERN,
  NAME_RULE,
  normaliseAmount,
  normalisePortion,
  quote,
  type Refusal,
  refuse,
  within,
} from '@domainset/domain';
import { expected, isRecord } from './expected.js';
import { type Check, givenTwice, parsedBy, readValue, type Rule, Unreadable } from './shape.js';

const NAME_FORM = new RegExp(NAME_PATTERN);

function expecting(what: string, passes: Check['passes']): Check {
  return { passes, refusal: (value) => expected(what, value) };
}

export const NAME: Rule<string> = {
  schema: { type: 'string', pattern: NAME_PATTERN },
  checks: [
    expecting('a name in quotes', isString),
    {
      passes: (name: string) => matches(name, NAME_FORM),
      refusal: (name) => refuse('EINVAL', `${quote(name)} cannot be used: ${NAME_RULE}.`),
    },
  ],
};

export const AMOUNT = amount(normaliseAmount);

/** An amount, or a share such as `50%`. */
export const PORTION = amount(normalisePortion);

function amount(normalise: (text: string) => string | Refusal): Rule<string> {
  return parsedBy({ type: 'string', example: '4GiB' }, (given) =>
    typeof given === 'string' || typeof given === 'number'
      ? normalise(String(given))
      : expected('an amount such as "4GiB"', given),
  );
}

/** For an offset, where 0 needs no unit. A limit needs one, since a bare 0 could mean "none". */
export function orZero(rule: Rule<string>): Rule<string> {
  return parsedBy(rule.schema, (given) =>
    readValue(rule, given === 0 || given === '0' ? '0B' : given),
  );
}

/** A list as text, such as `0-3,8`, or as an array of numbers. */
export function idList(longest: number): Rule<string> {
  const rule = text(longest);
  return parsedBy(rule.schema, (given) =>
    readValue(rule, Array.isArray(given) && given.every(Number.isInteger) ? given.join() : given),
  );
}

export const FLAG: Rule<boolean> = {
  schema: { type: 'boolean' },
  checks: [expecting('true or false', isBoolean)],
  normalise: (given) => (given === 'true' || given === 'false' ? given === 'true' : given),
};

export function text(longest: number, shortest = 0): Rule<string> {
  const tooLong = ({ length }: string): Refusal =>
    refuse('E2BIG', `it has ${length} characters. Shorten it to ${longest}.`);
  // Such a string has no UTF-8 form, so no other tool could recompute its event's hash.
  const halved = refuse('EINVAL', 'it holds half of a Unicode character. Remove or complete it.');
  return {
    schema: { type: 'string', minLength: shortest, maxLength: longest },
    checks: [
      expecting('some text', (value) => minLength(value, shortest)),
      { passes: (value) => maxLength(value, longest), refusal: tooLong },
    ],
    normalise(given): unknown {
      // A larger number has lost digits in JSON, so two ids could become one. It is refused.
      if (Number.isSafeInteger(given)) return String(given);
      return typeof given === 'string' && /\p{Surrogate}/u.test(given)
        ? new Unreadable(halved)
        : given;
    },
  };
}

export function integer(least: number, most = Number.MAX_SAFE_INTEGER): Rule<number> {
  const range = most === Number.MAX_SAFE_INTEGER ? `${least} up` : `${least} to ${most}`;
  const isInRange = (value: unknown): boolean =>
    isInt(value) && min(value, least) && max(value, most);
  return {
    schema: { type: 'integer', minimum: least, maximum: most },
    checks: [expecting(`a whole number from ${range}`, isInRange)],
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
    checks: [{ passes: (value) => isIn(value, words), refusal: unknown }],
    normalise: (given) =>
      typeof given === 'string' ? (byLowerCase.get(given.toLowerCase()) ?? given) : given,
  };
}

export function listOf<Item>(item: Rule<Item>, least: number, most: number): Rule<Item[]> {
  const schema = { type: 'array', items: item.schema, minItems: least, maxItems: most };
  return parsedBy(schema, (given) => {
    if (!Array.isArray(given)) return expected('a list', given);
    if (given.length < least) return refuse('EINVAL', `the list needs ${least} or more items.`);
    if (given.length > most) return tooMany(given.length, most);
    return mapOrRefuse(given.entries(), ([index, each]: [number, unknown]) => {
      const read = readValue(item, each);
      return isRefusal(read) ? within(`item ${index + 1}`, read) : read;
    });
  });
}

export function mapOf<Value>(
  key: Rule<string | number>,
  value: Rule<Value>,
  most: number,
): Rule<Record<string, Value>> {
  const schema = { type: 'object', additionalProperties: value.schema, maxProperties: most };
  return parsedBy(schema, (given) => {
    if (!isRecord(given)) return expected('an object, such as {"0": "8GiB"}', given);
    const names = Object.keys(given);
    if (names.length > most) return tooMany(names.length, most);
    const entries = new Map<string | number, Value>();
    for (const name of names) {
      const normal = readValue(key, name);
      if (isRefusal(normal)) return within('a key', normal);
      if (entries.has(normal)) return givenTwice(normal);
      const read = readValue(value, given[name]);
      if (isRefusal(read)) return within(name, read);
      entries.set(normal, read);
    }
    return Object.fromEntries(entries);
  });
}

export function orNull<Value>(rule: Rule<Value>): Rule<Value | null> {
  return {
    ...rule,
    schema: { ...rule.schema, type: [rule.schema['type'], 'null'] },
    takesNull: true,
  };
}

function tooMany(count: number, most: number): Refusal {
  return refuse('E2BIG', `it has ${count} items, and the limit is ${most}. Send fewer at a time.`);
}
