import {
  type Amount,
  didYouMean,
  isRefusal,
  normalisePortion,
  quote,
  type Refusal,
} from '@domainset/domain';
import { fail } from './refusals.js';
import type { YamlDocument, YamlPath } from './yaml-document.js';

/** A value and where it stands in the file. */
export class Field {
  constructor(
    private readonly document: YamlDocument,
    readonly value: unknown,
    private readonly path: YamlPath,
  ) {}

  get line(): number | undefined {
    return this.document.lineOf(this.path);
  }

  fail(message: string): never {
    return fail(message, this.line);
  }

  items(expected: string): Field[] {
    if (!Array.isArray(this.value)) this.fail(`expected ${expected}.`);
    return this.value.map((item, index) => new Field(this.document, item, [...this.path, index]));
  }

  /** A mapping whose keys are the user's own, such as names. */
  entries(expected: string): [key: string, field: Field][] {
    if (!isMapping(this.value)) this.fail(`expected ${expected}.`);
    return Object.entries(this.value).map(([key, value]) => [
      key,
      new Field(this.document, value, [...this.path, key]),
    ]);
  }

  /** Gives a refusal this field's line, which is only looked up if there is one. */
  check<Value>(value: Value | Refusal): Value {
    return isRefusal(value) ? fail(value.message, this.line, value.code) : value;
  }

  /** Keys match whatever their case, dashes and underscores, and a null is as good as absent. */
  fields<Key extends string>(keys: readonly Key[], ignored?: RegExp): Partial<Record<Key, Field>> {
    const known = keys.join(', ');
    const fields: Partial<Record<Key, Field>> = {};
    for (const [name, field] of this.entries(`"key: value" pairs, from ${known}`)) {
      const plain = name.replace(/[-_ ]/g, '').toLowerCase();
      const key = keys.find((candidate) => candidate.toLowerCase() === plain);
      if (key === undefined) {
        if (ignored?.test(name)) continue;
        if (/^\d[\d-]*$/.test(name) && field.value === null) {
          field.fail(`a comma cut ${name} off a list. Between braces, put the list in quotes.`);
        }
        return field.fail(
          `unknown key ${quote(name)}.${didYouMean(name, keys) || ` Use ${known}.`}`,
        );
      }
      if (fields[key]) field.fail(`"${key}" is given twice. Keep one.`);
      if (field.value !== null) fields[key] = field;
    }
    return fields;
  }

  scalar(expected: string): string {
    const { value } = this;
    const isScalar = typeof value === 'string' || Number.isFinite(value);
    return isScalar ? String(value).trim() : this.fail(`expected ${expected}.`);
  }

  /** Zero needs no unit. Shares such as 50% are accepted, so a caller that takes none must check. */
  amount(): Amount {
    const amount = this.value === 0 ? '0B' : this.scalar('an amount such as 64GiB');
    this.check(normalisePortion(amount));
    return amount;
  }

  integer(expected: string): number {
    const text = this.scalar(expected);
    return /^\d{1,15}$/.test(text) ? Number(text) : this.fail(`${quote(text)} is not ${expected}.`);
  }
}

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
