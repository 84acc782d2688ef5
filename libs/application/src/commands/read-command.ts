import {
  type Command,
  type CommandType,
  isRefusal,
  LIMITS,
  type Refusal,
  refuse,
  type Step,
  within,
} from '@domainset/domain';
import { expected, isRecord, listOf, oneOf, type Rule } from '../shapes/rule.js';
import { readShape, Required, schemaOf, type Shape } from '../shapes/shape.js';
import * as shapes from './command-shapes.js';

const STEP_SHAPES: Readonly<Record<Step['type'], Shape>> = {
  RegisterHost: shapes.RegisterHost,
  UpdateTopology: shapes.UpdateTopology,
  RetireHost: shapes.OnHost,
  CreateDomainset: shapes.CreateDomainset,
  AdmitTenant: shapes.AdmitTenant,
  SetQuota: shapes.SetQuota,
  RemoveTenant: shapes.OnTenant,
  CreateThread: shapes.CreateThread,
  MoveThread: shapes.MoveThread,
  RemoveThread: shapes.OnThread,
  CreateObject: shapes.CreateObject,
  RemoveObject: shapes.OnObject,
  AssignPolicy: shapes.AssignPolicy,
};

const ANY_STEP = taggedUnion<Step>(STEP_SHAPES);

export const STEP: Rule<Step> = {
  schema: ANY_STEP.schema,
  read: (value) => {
    const step = ANY_STEP.read(value);
    return isRefusal(step) || (step.reason ?? step.requestId) === undefined
      ? step
      : refuse('EINVAL', 'a step has no reason or requestId of its own. Put them on the whole.');
  },
};

class Transact extends shapes.OnHost {
  @Required(listOf(STEP, 1, LIMITS.stepsPerTransaction), 'Commands to apply, all or none.')
  steps!: Step[];
}

export const COMMAND_SHAPES: Readonly<Record<CommandType, Shape>> = {
  ...STEP_SHAPES,
  Allocate: shapes.Allocate,
  Free: shapes.Free,
  Migrate: shapes.Migrate,
  RecordUsage: shapes.RecordUsage,
  Transact,
};

/** Validates a command from any source, and gives the normal form that the log records. */
export const COMMAND = taggedUnion<Command>(COMMAND_SHAPES);

function taggedUnion<Value extends Command>(
  byType: Readonly<Record<Value['type'], Shape>>,
): Rule<Value> {
  const types = Object.keys(byType) as Value['type'][];
  const typeRule = oneOf(types);
  const tagged = Object.fromEntries(
    types.map((type) => [type, withTag(byType[type], type)]),
  ) as Record<Value['type'], Shape<Value>>;
  const read = (input: unknown): Value | Refusal => {
    if (!isRecord(input)) return expected('a command, such as {"type": "Allocate", …}', input);
    const key = 'type' in input ? 'type' : Object.keys(input).find((k) => /^type$/i.test(k));
    const type = typeRule.read(input[key ?? 'type']);
    return isRefusal(type) ? within('type', type) : readShape(tagged[type], input);
  };
  return { schema: { oneOf: types.map((title) => ({ ...schemaOf(tagged[title]), title })) }, read };
}

function withTag(shape: Shape, type: CommandType): Shape {
  class Tagged extends shape {
    @Required(oneOf([type]), 'The kind of command.') type!: CommandType;
  }
  return Tagged;
}
