import {
  getMetadataStorage,
  ValidateBy,
  ValidateIf,
  validateSync,
  type ValidationError,
  type ValidationOptions,
} from 'class-validator';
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
  /** Decorators of class-validator, in order. The first that fails is reported. */
  readonly checks?: readonly PropertyDecorator[];
  /** Runs before the checks, and leaves to them whatever it does not know. */
  normalise?(given: unknown): unknown;
  /** Never set: it carries the type of a value that has passed. */
  readonly passed?: Value;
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
  const isSound = ({ name, rule, required }: Field): boolean =>
    instance[name] === undefined ? !required : checkerOf(rule).passes(instance[name]);
  const errors = [...fields.values()].every(isSound) ? [] : validateSync(instance, CHECKING);
  const faults = errors.map((error) => within(error.property, refusalOf(error)));
  const [first] = faults;
  if (!first) return { ...instance } as Value;
  return refuse(first.code, faults.map(({ message }) => message).join(' '));
}

/** The same for one value. */
export function readValue<Value>(rule: Rule<Value>, given: unknown): Value | Refusal {
  const value = normalised(rule, given);
  const { Holder, passes } = checkerOf(rule);
  const [error] = passes(value)
    ? []
    : validateSync(Object.assign(new Holder(), { value }), CHECKING);
  return error ? refusalOf(error) : (value as Value);
}

const CHECKING = { stopAtFirstError: true, forbidUnknownValues: false };

function refusalOf({ value, contexts = {} }: ValidationError): Refusal {
  const [failed] = Object.values(contexts) as { refusal: (value: unknown) => Refusal }[];
  return failed?.refusal(value) ?? expected('something else', value);
}

export function normalised(rule: Rule, given: unknown): unknown {
  return rule.normalise && !(given === null && rule.takesNull) ? rule.normalise(given) : given;
}

interface Checker {
  /** class-validator checks a value only as a property of an object. */
  readonly Holder: Shape;
  readonly passes: (value: unknown) => boolean;
}

const knownCheckers = new WeakMap<Rule, Checker>();

/**
 * `passes` asks class-validator's constraints directly. Through `validateSync`, each item of a list
 * costs a search of every class, and a host with 200 domains' distances takes 1 s, not 0.07.
 */
function checkerOf(rule: Rule): Checker {
  const known = knownCheckers.get(rule);
  if (known) return known;
  class Holder {
    @Required(rule, '') value: unknown;
  }
  const storage = getMetadataStorage();
  const tests = storage
    .getTargetValidationMetadatas(Holder, '', true, false)
    .flatMap(({ constraintCls, constraints }) => {
      const about = { constraints, object: {}, property: '', targetName: '', value: undefined };
      return storage.getTargetValidatorConstraints(constraintCls).map(
        ({ instance }) =>
          (value: unknown) =>
            instance.validate(value, about) === true,
      );
    });
  const checker = { Holder, passes: (value: unknown) => tests.every((test) => test(value)) };
  knownCheckers.set(rule, checker);
  return checker;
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
  const normalise = (given: unknown): unknown => {
    const value = readShape(shape, given);
    return isRefusal(value) ? new Unreadable(value) : value;
  };
  return { schema: schemaOf(shape), normalise };
}
