import {
  compareText,
  didYouMean,
  isRefusal,
  quote,
  type Refusal,
  refuse,
  within,
} from '@domainset/domain';
import { getMetadataStorage, ValidateBy, validateSync } from 'class-validator';
import { expected, isRecord, type JsonSchema, type Rule } from './rule.js';

/** A class whose properties are declared with `@Required` and `@Optional`. */
export type Shape<Value = object> = new () => Value;

export interface Field {
  readonly name: string;
  readonly rule: Rule;
  readonly required: boolean;
  readonly description: string;
}

export function Required(rule: Rule, description: string): PropertyDecorator {
  return declare({ rule, description, required: true });
}

export function Optional(rule: Rule, description: string): PropertyDecorator {
  return declare({ rule, description, required: false });
}

function declare(field: Omit<Field, 'name'>): PropertyDecorator {
  return ValidateBy({
    name: 'field',
    constraints: [field],
    validator: { validate: (value) => !isRefusal(readField(field, value)) },
  });
}

function readField({ rule, required, description }: Omit<Field, 'name'>, value: unknown): unknown {
  if (value !== undefined) return rule.read(value);
  return required ? refuse('EINVAL', `it is missing. ${description}`) : undefined;
}

interface Form {
  /** By lower-case name, as declared. */
  readonly fields: ReadonlyMap<string, Field>;
  /** The order of the normal form, which is that of canonical JSON. */
  readonly alphabetical: readonly Field[];
}

const knownForms = new Map<Shape, Form>();

function formOf(shape: Shape): Form {
  let form = knownForms.get(shape);
  if (!form) {
    const declared = getMetadataStorage()
      .getTargetValidationMetadatas(shape, '', true, false)
      .map(({ propertyName: name, constraints }) => ({ ...(constraints[0] as Field), name }));
    const fields = new Map(declared.map((field) => [field.name.toLowerCase(), field]));
    const alphabetical = [...fields.values()].sort((a, b) => compareText(a.name, b.name));
    knownForms.set(shape, (form = { fields, alphabetical }));
  }
  return form;
}

/** A shape's fields by lower-case name, from class-validator's metadata. */
export function fieldsOf(shape: Shape): ReadonlyMap<string, Field> {
  return formOf(shape).fields;
}

/**
 * Checks input against a shape, and gives a plain copy in normal form. Keys take any letter case.
 * Good input meets each rule once; `validateSync` is slower, and runs to list the faults of bad.
 */
export function readShape<Value extends object>(
  shape: Shape<Value>,
  input: unknown,
): Value | Refusal {
  if (!isRecord(input)) return expected('an object', input);
  const { fields, alphabetical } = formOf(shape);
  const given: Record<string, unknown> = {};
  for (const key of Object.keys(input)) {
    if (input[key] === undefined) continue;
    const field = fields.get(key.toLowerCase());
    if (!field) return unknownField(key, fields);
    if (field.name in given) return refuse('EINVAL', `${field.name} is given twice. Keep one.`);
    given[field.name] = input[key];
  }
  const output: Record<string, unknown> = {};
  for (const field of alphabetical) {
    const value = readField(field, given[field.name]);
    if (isRefusal(value)) return refuse(value.code, listFaults(shape, given));
    if (value !== undefined) output[field.name] = value;
  }
  return output as Value;
}

/** The messages are not left to class-validator, which would expand a `$value` in users' text. */
function listFaults(shape: Shape, given: Readonly<Record<string, unknown>>): string {
  const faulty = validateSync(Object.assign(new shape(), given)).map(({ property }) => property);
  return [...fieldsOf(shape).values()]
    .filter(({ name }) => faulty.includes(name))
    .map((field) => within(field.name, readField(field, given[field.name]) as Refusal).message)
    .join(' ');
}

function unknownField(key: string, fields: ReadonlyMap<string, Field>): Refusal {
  const names = [...fields.values()].map(({ name }) => name);
  const hint = didYouMean(key, names) || ` The fields are: ${names.join(', ') || 'none'}.`;
  return refuse('EINVAL', `${quote(key)} is not a field here.${hint}`);
}

export function schemaOf(shape: Shape): JsonSchema {
  const fields = [...fieldsOf(shape).values()];
  const required = fields.filter((field) => field.required).map(({ name }) => name);
  return {
    type: 'object',
    additionalProperties: false,
    properties: Object.fromEntries(
      fields.map(({ name, rule, description }) => [name, { ...rule.schema, description }]),
    ),
    ...(required.length > 0 && { required }),
  };
}

/** A field that holds another shape. */
export function nested<Value extends object>(shape: Shape<Value>): Rule<Value> {
  return { schema: schemaOf(shape), read: (value) => readShape(shape, value) };
}
