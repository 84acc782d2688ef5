import { didYouMean, quote } from '@domainset/domain';
import type { YamlDocument, YamlPath } from './parse-yaml.js';
import { fail } from './refusals.js';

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

  /** Keys match whatever their case, dashes and underscores, and a null is as good as absent. */
  fields<Key extends string>(keys: readonly Key[], lenient: boolean): Partial<Record<Key, Field>> {
    const known = keys.join(', ');
    if (!isMapping(this.value)) this.fail(`expected "key: value" pairs, from ${known}.`);
    const fields: Partial<Record<Key, Field>> = {};
    for (const [name, value] of Object.entries(this.value)) {
      const field: Field = new Field(this.document, value, [...this.path, name]);
      const plain = name.replace(/[-_ ]/g, '').toLowerCase();
      const key = keys.find((candidate) => candidate.toLowerCase() === plain);
      if (key === undefined) {
        if (lenient) continue;
        field.fail(`unknown key ${quote(name)}.${didYouMean(name, keys) || ` Use ${known}.`}`);
      }
      if (fields[key]) field.fail(`"${key}" is given twice. Keep one.`);
      if (value !== null) fields[key] = field;
    }
    return fields;
  }

  scalar(expected: string): string {
    const { value } = this;
    const isScalar = typeof value === 'string' || typeof value === 'number';
    return isScalar ? `${value}`.trim() : this.fail(`expected ${expected}.`);
  }

  integer(expected: string): number {
    const text = this.scalar(expected);
    return /^\d{1,15}$/.test(text) ? Number(text) : this.fail(`${quote(text)} is not ${expected}.`);
  }
}

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
