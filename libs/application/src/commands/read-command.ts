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
  const read = (input: unknown): Value | Refusal => {
    if (!isRecord(input)) return expected('a command, such as {"type": "Allocate", …}', input);
    const key = 'type' in input ? 'type' : Object.keys(input).find((k) => /^type$/i.test(k));
    const { [key ?? 'type']: tag, ...rest } = input;
    const type = typeRule.read(tag);
    if (isRefusal(type)) return within('type', type);
    const fields = readShape(byType[type], rest);
    return isRefusal(fields) ? fields : ({ type, ...fields } as Value);
  };
  const variants = types.map((title) => {
    const { properties, required, ...schema } = schemaOf(byType[title]);
    return {
      ...schema,
      title,
      properties: { type: { type: 'string', enum: [title] }, ...(properties as object) },
      required: ['type', ...(required as string[])],
    };
  });
  return { schema: { oneOf: variants }, read };
}
