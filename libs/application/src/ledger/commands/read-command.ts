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
import type { Role } from '../../common/caller.js';
import { WRITERS } from '../../common/roles.js';
import { expected, fieldIn, isRecord } from '../../shapes/expected.js';
import { listOf, oneOf } from '../../shapes/rule.js';
import {
  type JsonSchema,
  parsedBy,
  readShape,
  readValue,
  Required,
  type Rule,
  schemaOf,
  type Shape,
} from '../../shapes/shape.js';
import * as shapes from './command-shapes.js';

type Declaration = Shape & {
  readonly summary: string;
  readonly roles: readonly Role[];
  readonly isStep: boolean;
};

/** Picks a command's shape by its `type`. */
class Union<Value extends Command> {
  readonly schema: JsonSchema;
  private readonly types: Rule<string>;
  private readonly shapes: Readonly<Record<string, Shape>>;

  constructor(declared: readonly (readonly [string, Shape])[]) {
    const tagged = declared.map(([type, shape]) => [type, withTag(shape, type)] as const);
    this.schema = { oneOf: tagged.map(([title, shape]) => ({ ...schemaOf(shape), title })) };
    this.types = oneOf(tagged.map(([type]) => type));
    this.shapes = Object.fromEntries(tagged);
  }

  read(input: unknown): Value | Refusal {
    if (!isRecord(input)) return expected('a command, such as {"type": "Allocate", …}', input);
    const given = fieldIn(input, 'type');
    const type =
      given === undefined
        ? expected(`one of ${Object.keys(this.shapes).join(', ')}`, given)
        : readValue(this.types, given);
    return isRefusal(type)
      ? within('type', type)
      : readShape(this.shapes[type] as Shape<Value>, input);
  }
}

function withTag(shape: Shape, type: string): Shape {
  class Tagged extends shape {
    @Required(oneOf([type]), 'The kind of command.') type!: CommandType;
  }
  return Tagged;
}

/** This fails to compile until every command of the domain has its declaration. */
const DECLARED: Readonly<Record<Exclude<CommandType, 'Transact'>, Declaration>> = shapes;
const SINGLE = Object.entries(DECLARED).filter(([, shape]) => Object.hasOwn(shape, 'roles'));
const STEPS = new Union<Step>(SINGLE.filter(([, { isStep }]) => isStep));

/** `readCommand` copies a Transact's host into its steps, so their schema does not require it. */
const STEP_SCHEMA = {
  oneOf: (STEPS.schema['oneOf'] as JsonSchema[]).map((step) => ({
    ...step,
    required: (step['required'] as string[]).filter((name) => name !== 'host'),
  })),
};

const STEP = parsedBy(STEP_SCHEMA, (given): Step | Refusal => {
  const step = STEPS.read(given);
  return isRefusal(step) || (step.reason ?? step.requestId) === undefined
    ? step
    : refuse('EINVAL', 'a step has no reason or requestId of its own. Put them on the whole.');
});

class Transact extends shapes.OnHost {
  static readonly summary = 'Apply several commands, all or none';
  static readonly roles = WRITERS;
  static override readonly isStep = false;

  @Required(
    listOf(STEP, 1, LIMITS.stepsPerTransaction),
    'Commands to apply, all or none. They may leave out the host.',
  )
  steps!: Step[];
}

export const COMMAND_SHAPES = { ...Object.fromEntries(SINGLE), Transact } as Readonly<
  Record<CommandType, Declaration>
>;

const COMMANDS = new Union(Object.entries(COMMAND_SHAPES));

export const COMMAND_SCHEMA = COMMANDS.schema;

/** Validates a command from any source, and gives the normal form that the log records. */
export function readCommand(input: unknown): Command | Refusal {
  const isTransact = isRecord(input) && commandTypeOf(input) === 'Transact';
  return COMMANDS.read(isTransact ? withHostInSteps(input) : input);
}

function withHostInSteps(transact: Readonly<Record<string, unknown>>): unknown {
  const host = fieldIn(transact, 'host');
  const withHost = (step: unknown): unknown => {
    if (!isRecord(step) || (fieldIn(step, 'host') ?? null) !== null) return step;
    const others = Object.entries(step).filter(([key]) => key.toLowerCase() !== 'host');
    return { ...Object.fromEntries(others), host };
  };
  return Object.fromEntries(
    Object.entries(transact).map(([key, value]) => [
      key,
      key.toLowerCase() === 'steps' && Array.isArray(value) ? value.map(withHost) : value,
    ]),
  );
}

const TYPES = new Map(
  Object.keys(COMMAND_SHAPES).map((type) => [type.toLowerCase(), type as CommandType]),
);

/** The command type that unvalidated input names, if it is a known one. */
export function commandTypeOf(input: unknown): CommandType | undefined {
  const type = fieldIn(input, 'type');
  return typeof type === 'string' ? TYPES.get(type.toLowerCase()) : undefined;
}
