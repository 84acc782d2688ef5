import {
  getMetadataStorage,
  ValidateBy,
  ValidateIf,
  ValidateNested,
  validateSync,
  type ValidationError,
  type ValidationOptions,
} from 'class-validator';
import { didYouMean, quote, type Refusal, refuse, within } from '@domainset/domain';
import { expected, isRecord } from './expected.js';

export type JsonSchema = Readonly<Record<string, unknown>>;

/** A class whose properties are declared with `@Required` and `@Optional`. */
export type Shape<Value = object> = new () => Value;

/** What one field may hold. It serves validation and the OpenAPI document alike. */
export interface Rule<Value = unknown> {
  readonly schema: JsonSchema;
  /** Null has a meaning of its own here. */
  readonly takesNull?: true;
  /** Decorators of class-validator, in order. The first that fails is reported. */
  readonly checks?: readonly PropertyDecorator[];
  /** Runs before the checks, and leaves to them whatever it does not know. */
  normalise?(given: unknown): unknown;
  /** Runs after them, where what they saw was not plain JSON. */
  toPlain?(checked: unknown): Value;
}

export interface Field {
  readonly name: string;
  readonly rule: Rule;
  readonly required: boolean;
  readonly description: string;
}

/** What `normalise` gives for input that it can already tell is wrong. */
export class Unreadable {
  constructor(readonly refusal: Refusal) {}
}

/** An item of a list or a map, which class-validator checks only as an object's property. */
export class Part {
  constructor(
    readonly place: string,
    readonly value: unknown,
    readonly key?: unknown,
  ) {}
}

/** Words a check's failure. As its `message`, class-validator would expand `$value` in users' text. */
export function orElse(refusal: (value: never) => Refusal): ValidationOptions {
  return { message: 'refused', context: { refusal } };
}

export function Required(rule: Rule, description: string): PropertyDecorator {
  return declare({ rule, description, required: true });
}

export function Optional(rule: Rule, description: string): PropertyDecorator {
  return declare({ rule, description, required: false });
}

function declare(field: Omit<Field, 'name'>): PropertyDecorator {
  const { rule, required, description } = field;
  const isWaived = (value: unknown): boolean =>
    value === undefined ? !required : value === null && rule.takesNull === true;
  const validate = (value: unknown): boolean =>
    value !== undefined && !(value instanceof Unreadable);
  const refusal = (value?: Unreadable): Refusal =>
    value?.refusal ?? refuse('EINVAL', `it is missing. ${description}`);
  const decorators = [
    ValidateIf((_, value) => !isWaived(value)),
    ValidateBy({ name: 'field', constraints: [field], validator: { validate } }, orElse(refusal)),
    ...(rule.checks ?? []),
  ];
  return (target, property) => {
    for (const decorate of decorators) decorate(target, property);
  };
}

const knownFields = new Map<Shape, ReadonlyMap<string, Field>>();

/** A shape's fields by lower-case name, from class-validator's metadata. */
export function fieldsOf(shape: Shape): ReadonlyMap<string, Field> {
  const fields =
    knownFields.get(shape) ??
    new Map(
      getMetadataStorage()
        .getTargetValidationMetadatas(shape, '', true, false)
        .filter(({ name }) => name === 'field')
        .map(({ propertyName: name, constraints }) => [
          name.toLowerCase(),
          { ...(constraints[0] as Field), name },
        ]),
    );
  knownFields.set(shape, fields);
  return fields;
}

/** Checks input against a shape, and gives a plain copy in normal form. Keys take any letter case. */
export function readShape<Value extends object>(
  shape: Shape<Value>,
  input: unknown,
): Value | Refusal {
  const instance = instanceOf(shape, input);
  if (instance instanceof Unreadable) return instance.refusal;
  const faults = faultsOf(validateSync(instance, CHECKING));
  const [first] = faults;
  if (!first) return plainOf(instance) as Value;
  return refuse(first.code, faults.map(({ message }) => message).join(' '));
}

/** The same for one value. */
export function readValue<Value>(rule: Rule<Value>, given: unknown): Value | Refusal {
  const part = new (partOf(rule))('', normalised(rule, given));
  return faultsOf(validateSync(part, CHECKING))[0] ?? plain(rule, part.value);
}

const CHECKING = { stopAtFirstError: true, forbidUnknownValues: false };

function faultsOf(errors: readonly ValidationError[]): Refusal[] {
  return errors.flatMap(({ target, property, value, contexts, children = [] }) => {
    const [own] = Object.values(contexts ?? {}) as { refusal: (value: unknown) => Refusal }[];
    const faults = own ? [own.refusal(value)] : faultsOf(children);
    // One bad item is enough to mend a list by, and a list may have thousands.
    if (Array.isArray(value)) faults.splice(1);
    if (Array.isArray(target)) return faults.slice(0, 1);
    const place = !(target instanceof Part)
      ? property
      : property === 'key'
        ? 'a key'
        : target.place;
    return place ? faults.map((fault) => within(place, fault)) : faults;
  });
}

export function instanceOf(shape: Shape, input: unknown): object {
  if (!isRecord(input)) return new Unreadable(expected('an object', input));
  const fields = fieldsOf(shape);
  const instance = new shape() as Record<string, unknown>;
  for (const key of Object.keys(input)) {
    if (input[key] === undefined) continue;
    const field = fields.get(key.toLowerCase());
    if (!field) return new Unreadable(unknownField(key, fields));
    if (field.name in instance) return new Unreadable(givenTwice(field.name));
    // Scripts write null for what they leave out.
    if (input[key] === null && !field.required && !field.rule.takesNull) continue;
    instance[field.name] = normalised(field.rule, input[key]);
  }
  return instance;
}

export function plainOf(instance: object): object {
  const fields = fieldsOf(instance.constructor as Shape);
  const output: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(instance)) {
    output[name] = plain(fields.get(name.toLowerCase())?.rule, value);
  }
  return output;
}

export function normalised(rule: Rule, given: unknown): unknown {
  const isNull = given === null && rule.takesNull === true;
  return rule.normalise && !isNull ? rule.normalise(given) : given;
}

export function plain<Value>(rule: Rule<Value> | undefined, checked: unknown): Value {
  return rule?.toPlain && checked !== null ? rule.toPlain(checked) : (checked as Value);
}

const knownParts = new WeakMap<Rule, typeof Part>();

/** A class of Part whose value, and key, are held to these rules. */
export function partOf(value: Rule, key?: Rule): typeof Part {
  const known = key ? undefined : knownParts.get(value);
  if (known) return known;
  class Checked extends Part {}
  if (key) Required(key, '')(Checked.prototype, 'key');
  else knownParts.set(value, Checked);
  Required(value, '')(Checked.prototype, 'value');
  return Checked;
}

export function givenTwice(name: unknown): Refusal {
  return refuse('EINVAL', `${String(name)} is given twice. Keep one.`);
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
  return {
    schema: schemaOf(shape),
    checks: [ValidateNested()],
    normalise: (given) => instanceOf(shape, given),
    toPlain: (checked) => plainOf(checked as object) as Value,
  };
}
