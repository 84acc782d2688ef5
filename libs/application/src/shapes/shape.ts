import { ValidateBy, ValidateIf, validateSync, type ValidationError } from 'class-validator';
import { didYouMean, isRefusal, quote, type Refusal, refuse, within } from '@domainset/domain';
import { expected, isRecord } from './expected.js';

export type JsonSchema = Readonly<Record<string, unknown>>;

/** A class whose properties are declared with `@Required` and `@Optional`. */
export type Shape<Value = object> = new () => Value;

/** What one field may hold. It serves validation and the OpenAPI document alike. */
export interface Rule<Value = unknown> {
  readonly schema: JsonSchema;
  /** Null has a meaning of its own here. */
  readonly takesNull?: true;
  /** In order. The first that fails is reported. */
  readonly checks?: readonly Check[];
  /** Runs before the checks. It returns unchanged any input that it does not recognise. */
  normalise?(given: unknown): unknown;
  /** Never set: it carries the type of a value that has passed. */
  readonly passed?: Value;
}

/** One constraint on a value, and the refusal for a value that breaks it. */
export interface Check {
  passes(value: unknown): boolean;
  refusal(value: never): Refusal;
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

const IS_READABLE: Check = {
  passes: (value) => !(value instanceof Unreadable),
  refusal: ({ refusal }: Unreadable) => refusal,
};

/** The fields that each class declares itself, by its prototype. */
const declaredFields = new WeakMap<object, readonly Field[]>();
const knownFields = new Map<Shape, ReadonlyMap<string, Field>>();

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
  const isPresent: Check = {
    passes: (value) => value !== undefined,
    refusal: () => refuse('EINVAL', `it is missing. ${description}`),
  };
  const constraints = [isPresent, IS_READABLE, ...(rule.checks ?? [])].map(constraintOf);
  return (target, property) => {
    const earlier = declaredFields.get(target) ?? [];
    declaredFields.set(target, [...earlier, { ...field, name: String(property) }]);
    ValidateIf((_, value) => !isWaived(value))(target, property);
    for (const constraint of constraints) constraint(target, property);
  };
}

/** The refusal travels as the context, since class-validator would expand `$value` in a message. */
function constraintOf(check: Check, index: number): PropertyDecorator {
  const validator = { validate: (value: unknown) => check.passes(value) };
  return ValidateBy({ name: `check${index}`, validator }, { message: 'refused', context: check });
}

/** A shape's fields by lower-case name: its own, and then those that it inherits. */
export function fieldsOf(shape: Shape): ReadonlyMap<string, Field> {
  const known = knownFields.get(shape);
  if (known) return known;
  const fields = new Map<string, Field>();
  for (let each = shape.prototype as object | null; each; each = Reflect.getPrototypeOf(each)) {
    for (const field of declaredFields.get(each) ?? [])
      if (!fields.has(field.name.toLowerCase())) fields.set(field.name.toLowerCase(), field);
  }
  knownFields.set(shape, fields);
  return fields;
}

/** Checks input against a shape, and gives a plain copy in normal form. Keys take any letter case. */
export function readShape<Value extends object>(
  shape: Shape<Value>,
  input: unknown,
): Value | Refusal {
  if (!isRecord(input)) return expected('an object', input);
  const fields = fieldsOf(shape);
  const instance = new shape() as Record<string, unknown>;
  for (const key of Object.keys(input)) {
    if (input[key] === undefined) continue;
    const field = fields.get(key.toLowerCase());
    if (!field) return unknownField(key, fields);
    if (field.name in instance) return givenTwice(field.name);
    // Scripts write null for what they leave out.
    if (input[key] === null && !field.required && !field.rule.takesNull) continue;
    instance[field.name] = normalised(field.rule, input[key]);
  }
  const errors = validateSync(instance, { stopAtFirstError: true, forbidUnknownValues: false });
  const faults = errors.map((error) => within(error.property, refusalOf(error)));
  const [first] = faults;
  if (!first) return { ...instance } as Value;
  return refuse(first.code, faults.map(({ message }) => message).join(' '));
}

/** Like `readShape`, for a value that is not a field of a shape, such as an item of a list. */
export function readValue<Value>(rule: Rule<Value>, given: unknown): Value | Refusal {
  if (given === null && rule.takesNull) return given as Value;
  const value = normalised(rule, given);
  if (value instanceof Unreadable) return value.refusal;
  const failed = rule.checks?.find((check) => !check.passes(value));
  return failed ? failed.refusal(value as never) : (value as Value);
}

function refusalOf({ value, contexts = {} }: ValidationError): Refusal {
  const [failed] = Object.values(contexts) as [Check];
  return failed.refusal(value as never);
}

export function normalised(rule: Rule, given: unknown): unknown {
  return rule.normalise && !(given === null && rule.takesNull) ? rule.normalise(given) : given;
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

/** For a value with a grammar of its own, whose parser gives the normal form or the refusal. */
export function parsedBy<Value>(
  schema: JsonSchema,
  parse: (given: unknown) => Value | Refusal,
): Rule<Value> {
  const normalise = (given: unknown): Value | Unreadable => {
    const value = parse(given);
    return isRefusal(value) ? new Unreadable(value) : value;
  };
  return { schema, normalise };
}

/** A field that holds another shape. */
export function nested<Value extends object>(shape: Shape<Value>): Rule<Value> {
  return parsedBy(schemaOf(shape), (given) => readShape(shape, given));
}
