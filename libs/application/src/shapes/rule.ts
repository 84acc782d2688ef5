import {
  didYouMean,
  isName,
  isRefusal,
  mapOrRefuse,
  NAME_PATTERN,
  NAME_RULE,
  normaliseAmount,
  quote,
  type Refusal,
  refuse,
  within,
} from '@domainset/domain';

export type JsonSchema = Readonly<Record<string, unknown>>;

/** What one field may hold. It serves validation, query strings and the OpenAPI document alike. */
export interface Rule<Value = unknown> {
  readonly schema: JsonSchema;
  /** The value in its normal form, or why it is not acceptable. */
  read(value: unknown): Value | Refusal;
  /** Turns a query-string value into what `read` takes, where that is not a string. */
  fromText?(text: string): unknown;
}

export function expected(what: string, value: unknown): Refusal {
  return refuse('EINVAL', `expected ${what}, not ${describe(value)}.`);
}

function describe(value: unknown): string {
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'number' || typeof value === 'boolean' || value === null) return `${value}`;
  if (value === undefined) return 'nothing';
  return Array.isArray(value) ? 'a list' : 'an object';
}

export function isRecord(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export const NAME: Rule<string> = {
  schema: { type: 'string', pattern: NAME_PATTERN },
  read: (value) => {
    if (isName(value)) return value;
    return typeof value === 'string'
      ? refuse('EINVAL', `${quote(value)} cannot be used: ${NAME_RULE}.`)
      : expected('a name in quotes', value);
  },
};

export const AMOUNT: Rule<string> = {
  schema: { type: 'string', example: '4GiB' },
  read: (value) =>
    typeof value === 'string' || typeof value === 'number'
      ? normaliseAmount(String(value))
      : expected('an amount such as "4GiB"', value),
};

export const FLAG: Rule<boolean> = {
  schema: { type: 'boolean' },
  read: (value) => (typeof value === 'boolean' ? value : expected('true or false', value)),
  fromText: (text) => (/^(true|false|)$/.test(text) ? text !== 'false' : text),
};

const LONE_SURROGATE = /\p{Surrogate}/u;

export function text(longest: number, shortest = 0): Rule<string> {
  return {
    schema: { type: 'string', minLength: shortest, maxLength: longest },
    read: (value) => {
      if (typeof value !== 'string' || value.length < shortest) return expected('some text', value);
      if (value.length > longest) {
        return refuse('E2BIG', `it has ${value.length} characters. Shorten it to ${longest}.`);
      }
      // Such a string has no UTF-8 form, so no other tool could recompute its event's hash.
      return LONE_SURROGATE.test(value)
        ? refuse('EINVAL', 'it holds half of a Unicode character. Remove or complete it.')
        : value;
    },
  };
}

export function integer(least: number, most = Number.MAX_SAFE_INTEGER): Rule<number> {
  const range = most === Number.MAX_SAFE_INTEGER ? `${least} up` : `${least} to ${most}`;
  return {
    schema: { type: 'integer', minimum: least, maximum: most },
    read: (value) =>
      typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most
        ? value + 0
        : expected(`a whole number from ${range}`, value),
    fromText: (digits) => (/^-?\d+$/.test(digits) ? Number(digits) : digits),
  };
}

/** One of some words, in any letter case. */
export function oneOf<Word extends string>(words: readonly Word[]): Rule<Word> {
  const byLowerCase = new Map(words.map((word) => [word.toLowerCase(), word]));
  return {
    schema: { type: 'string', enum: words },
    read: (value) => {
      const word = typeof value === 'string' ? byLowerCase.get(value.toLowerCase()) : undefined;
      if (word !== undefined) return word;
      const hint = typeof value === 'string' ? didYouMean(value, words) : '';
      return hint
        ? refuse('EINVAL', `${describe(value)} is not known.${hint}`)
        : expected(`one of ${words.join(', ')}`, value);
    },
  };
}

export function listOf<Item>(item: Rule<Item>, least: number, most: number): Rule<Item[]> {
  return {
    schema: { type: 'array', items: item.schema, minItems: least, maxItems: most },
    read: (value) => {
      if (!Array.isArray(value)) return expected('a list', value);
      if (value.length < least) return refuse('EINVAL', `the list needs ${least} or more items.`);
      if (value.length > most) return tooLong(value.length, most);
      return mapOrRefuse(value.entries(), ([index, each]: [number, unknown]) => {
        const read = item.read(each);
        return isRefusal(read) ? within(`item ${index + 1}`, read) : read;
      });
    },
    fromText: (list) => list.split(',').map((each) => item.fromText?.(each) ?? each),
  };
}

export function mapOf<Value>(
  key: Rule<string | number>,
  value: Rule<Value>,
  most: number,
): Rule<Record<string, Value>> {
  return {
    schema: { type: 'object', additionalProperties: value.schema, maxProperties: most },
    read: (record) => {
      if (!isRecord(record)) return expected('an object, such as {"0": "8GiB"}', record);
      const names = Object.keys(record);
      if (names.length > most) return tooLong(names.length, most);
      const entries = new Map<string | number, Value>();
      for (const name of names) {
        const normal = key.read(key.fromText?.(name) ?? name);
        if (isRefusal(normal)) return within('a key', normal);
        if (entries.has(normal)) return refuse('EINVAL', `${normal} is given twice. Keep one.`);
        const read = value.read(record[name]);
        if (isRefusal(read)) return within(name, read);
        entries.set(normal, read);
      }
      return Object.fromEntries(entries);
    },
  };
}

export function orNull<Value>(rule: Rule<Value>): Rule<Value | null> {
  return {
    schema: { ...rule.schema, nullable: true },
    read: (value) => (value === null ? null : rule.read(value)),
  };
}

function tooLong(count: number, most: number): Refusal {
  return refuse('E2BIG', `it has ${count} items, and the limit is ${most}. Send fewer at a time.`);
}
